// Running, checking, comparing and drawing the editor's program.

import { call, Problem, send } from "./api.js";
import { byId, make, setList, setText } from "./dom.js";
import { second, source } from "./editor.js";
import { ProcessView } from "./process.js";
import { output, show, showAnswer } from "./result.js";
import { refresh } from "./watch.js";

const value = (id) => byId(id).value.trim();
const isOn = (id) => byId(id).checked;
const subject = (editor, id) => ({ source: editor.text, entry: value(id) || null });
const chosen = () => byId("tools").querySelector(":checked").value;
let followed = null;
let underWay = null;

function bounds() {
  const settings = (value("constants").match(/(?:"[^"]*"|\S)+/g) ?? []).map((setting) => {
    const parts = setting.match(/^([^=]+)=(.*)$/);
    if (!parts) throw new Problem(400, { detail: `Give each constant as NAME=VALUE, and not as ${setting}` });
    return parts.slice(1);
  });
  return { constants: Object.fromEntries(settings), inputs: value("inputs") ? Number(value("inputs")) : null };
}

async function run(signal) {
  const query = value("name") && `?name=${encodeURIComponent(value("name"))}`;
  // The request is never aborted: that would not say whether the program has started.
  const { id } = await call("POST", `processes${query}`, { body: source.text });
  if (signal.aborted) return;
  followed = new ProcessView(id, "Stop");
  show("Run", "on this server’s queues", "", followed.element);
}

async function check(signal) {
  const flags = { open: isOn("open"), live: isOn("is-live"), outcomes: isOn("outcomes"), chart: true };
  const properties = { ltl: value("ltl") || null, secret: value("secret").match(/[^\s,]+/g) ?? [], ...flags };
  showAnswer("Check", await send("check", { source: subject(source, "entry"), ...properties, ...bounds() }, signal));
}

async function compare(signal) {
  const { route } = byId("relation").selectedOptions[0].parentElement.dataset;
  const sides = { left: subject(source, "left"), right: subject(isOn("has-second") ? second : source, "right") };
  showAnswer("Compare", await send(route, { ...sides, by: value("relation"), ...bounds() }, signal));
}

async function graph(signal) {
  const request = { source: subject(source, "entry"), format: "svg", reduce: value("reduce") || null, ...bounds() };
  const answer = await send("lts", request, signal);
  const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
  const text = `${counted(answer.states, "state")}, ${counted(answer.transitions, "transition")}`;
  const drawn = { verdict: "drawn", text, chart: answer.text, alt: `State graph: ${text}` };
  showAnswer("State graph", { ...answer, ...(answer.text && drawn) });
}

const TOOLS = {
  run: { title: "Run", verb: "Run", act: run },
  check: { title: "Check", verb: "Check", act: check },
  compare: { title: "Compare", verb: "Compare", act: compare },
  graph: { title: "State graph", verb: "Draw", act: graph },
};

function pointAt({ file, line, column }, tool) {
  const text = tool === "run" ? "" : file;
  if (text === "ltl") {
    byId("ltl").focus();
    byId("ltl").setSelectionRange(column - 1, column - 1);
  } else {
    (isOn("has-second") && ["right", "specification"].includes(text) ? second : source).moveTo(line, column);
  }
}

export async function perform(tool) {
  byId(`tool-${tool}`).firstChild.checked = true;
  arrange();
  underWay?.abort();
  const { signal } = (underWay = new AbortController());
  const { title, act } = TOOLS[tool];
  followed = null;
  show(title, "working…", "busy");
  byId("result-title").scrollIntoView({ block: "nearest" });
  try {
    await act(signal);
  } catch (problem) {
    if (signal.aborted) return;
    show(title, "error", "bad", output(problem.message, "error"));
    if (problem.line) pointAt(problem, tool);
  }
  refresh();
}

export const showRun = () => followed?.show();

/** Shows the options of the chosen tool. */
export function arrange() {
  const tool = chosen();
  for (const option of document.querySelectorAll("[data-for]")) option.hidden = !option.dataset.for.includes(tool);
  byId("second-editor").hidden = !(tool === "compare" && isOn("has-second"));
  byId("go").disabled = tool !== "run" && /\.(adl|rules|dpl)$/.test(value("name"));
  byId("unverifiable").hidden = !byId("go").disabled;
  setText(byId("go"), TOOLS[tool].verb);
}

for (const id of ["tools", "has-second", "name"]) byId(id).addEventListener("input", arrange);
byId("options").addEventListener("submit", (event) => {
  event.preventDefault();
  perform(chosen());
});
byId("options").addEventListener("focusin", () => {
  const names = [...`${source.text}\n${second.text}`.matchAll(/^\s*schedule\s+(\w+)/gm)].map((found) => found[1]);
  setList(byId("schedules"), [...new Set(names)], (name) => name, (name) => make("option", { value: name }));
});
source.area.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  if (!event.repeat) perform("run");
});
arrange();
