// Starts the page.

import { loadExamples } from "./examples.js";
import { showProcesses } from "./processes.js";
import { showQueues, showWaiting } from "./queues.js";
import { showRun } from "./tools.js";
import { refresh, watch } from "./watch.js";

[showQueues, showWaiting, showProcesses, showRun, loadExamples].forEach((view) => watch(view));
refresh();
