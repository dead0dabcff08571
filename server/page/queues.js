// The queues and fusions, and what waits at the selected queue.

import { call, Problem } from "./api.js";
import { byId, make, setBadge, setList, setText, span } from "./dom.js";
import { Pager } from "./pager.js";
import { refresh } from "./watch.js";

const queuePages = new Pager(byId("queue-pages"));
const waitingPages = new Pager(byId("waiting-pages"));
const selected = byId("queue");

function pathOf(name) {
  // A browser resolves these as parts of a path, however they are escaped.
  if (/^\.\.?$/.test(name)) throw new Problem(400, { detail: "A browser cannot ask for a queue with this name." });
  return `queues/${encodeURIComponent(name)}`;
}

function select(name) {
  if (selected.value !== name) selected.value = name;
  waitingPages.offset = 0;
  byId("post").disabled = byId("take").disabled = !name;
  say("");
  refresh();
}

function say(text, isError = false) {
  setText(byId("queue-said"), text);
  byId("queue-said").classList.toggle("error", isError);
}

function createRow({ name }) {
  const button = make("button", { className: "pick" }, span("code", name));
  return make("tr", { onclick: () => select(name) }, make("td", {}, button), make("td"), make("td"), make("td"));
}

function updateRow(row, { name, depth, leased, queries }) {
  row.querySelector("button").ariaCurrent = String(name === selected.value);
  [depth, leased, queries].forEach((count, index) => {
    setText(row.cells[index + 1], count.toLocaleString("en"));
    row.cells[index + 1].classList.toggle("zero", count === 0);
  });
}

export async function showQueues() {
  const { queues, fusions } = await queuePages.load("queues", "queues");
  setList(byId("queues"), queues, (queue) => queue.name, createRow, updateRow);
  byId("no-queues").hidden = queues.length > 0;
  const createFusion = (names) => make("li", {}, span("badge", "fused"), span("code", names.join(" = ")));
  setList(byId("fusions"), fusions, (names) => JSON.stringify(names), createFusion);
}

export async function showWaiting() {
  const name = selected.value;
  let page = { waiting: [] };
  let absence = name ? "Nothing waits here." : "Choose a queue, or type a name, to see what waits there.";
  try {
    if (name) page = await waitingPages.load(pathOf(name), "waiting");
  } catch (problem) {
    if (![400, 404].includes(problem.status)) throw problem;
    absence = problem.message;
  }
  if (name !== selected.value) return;
  const create = () => make("li", {}, span("quiet"), span("code grow"), span("badge"));
  setList(byId("waiting"), page.waiting, (_, index) => index, create, (item, waiting, index) => {
    const [position, query, kind] = item.children;
    const kinds = [waiting.is_replicated && "replicated", waiting.is_merged && "merged"].filter(Boolean);
    setText(position, page.offset + index + 1);
    setText(query, waiting.query);
    setBadge(kind, kinds.join(", ") || (waiting.is_value ? "" : "query"), "busy");
    item.title = waiting.places.join("\n");
  });
  setText(byId("no-waiting"), page.waiting.length ? "" : absence);
  if (!page.waiting.length) waitingPages.nav.hidden = true;
}

async function act(action) {
  try {
    say(await action(pathOf(selected.value)));
  } catch (problem) {
    say(problem.message, true);
  }
  refresh();
}

selected.addEventListener("input", () => select(selected.value));
byId("posting").addEventListener("submit", (event) => {
  event.preventDefault();
  act(async (path) => {
    await call("POST", path, { body: byId("value").value, type: byId("value-type").value });
    return "Posted.";
  });
});
byId("take").addEventListener("click", () =>
  act(async (path) => {
    const taken = await call("POST", `${path}/take`);
    return taken ? `Took ${taken.value}` : "There is no value to take.";
  }),
);
