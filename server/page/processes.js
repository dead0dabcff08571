// The list of processes, and the selected one.

import { byId, make, setList, span } from "./dom.js";
import { Pager } from "./pager.js";
import { ProcessView, setStatus } from "./process.js";
import { refresh } from "./watch.js";

const pages = new Pager(byId("process-pages"));
let selected = null;

function toggle(id) {
  selected = selected?.id === id ? null : new ProcessView(id, "Cancel");
  byId("process").hidden = !selected;
  byId("process").replaceChildren(selected?.element ?? "");
  refresh();
}

function create({ id, name }) {
  const button = make("button", { className: "pick", title: `Process ${id}`, onclick: () => toggle(id) });
  button.append(span("code grow", name), span("badge"));
  return make("li", {}, button);
}

export async function showProcesses() {
  const [{ processes }] = await Promise.all([pages.load("processes", "processes"), selected?.show()]);
  setList(byId("processes"), processes, (process) => process.id, create, (item, process) => {
    item.firstChild.ariaCurrent = String(process.id === selected?.id);
    setStatus(item.querySelector(".badge"), process);
  });
  byId("no-processes").hidden = processes.length > 0;
}
