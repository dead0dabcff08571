// The examples, and the verifying commands of their header comments as buttons.

import { get } from "./api.js";
import { byId, make } from "./dom.js";
import { source } from "./editor.js";
import { arrange, perform } from "./tools.js";

const TOOLS = { check: "check", equiv: "compare", refines: "compare", lts: "graph" };
let examples = null;
let loaded = "";

function obey(verb, words) {
  const after = (flag) => words.filter((_, index) => words[index - 1] === flag).join(" ");
  const [left = "", right = ""] = words.filter((word) => /\.qq(:|$)/.test(word)).map((word) => word.split(":")[1]);
  const relation = after("--by") || (verb === "refines" ? "failures" : "branching");
  const flags = { constants: "-D", secret: "--secret", inputs: "--inputs", ltl: "--ltl", reduce: "--reduce" };
  byId("options").reset();
  for (const [id, value] of Object.entries({ entry: left, left, right, relation })) byId(id).value = value;
  for (const [id, flag] of Object.entries(flags)) byId(id).value = after(flag);
  for (const [id, flag] of Object.entries({ open: "--open", "is-live": "--live", outcomes: "--outcomes" })) {
    byId(id).checked = words.includes(flag);
  }
  perform(TOOLS[verb]);
}

function suggestion([, verb, rest]) {
  const words = rest.match(/"[^"]*"|\S+/g).map((word) => word.replace(/^"(.*)"$/, "$1"));
  const label = `${verb} ${rest.replace(/\S+\.qq:?/g, "")}`.replace(/\s+/g, " ").trim();
  return make("button", { onclick: () => obey(verb, words) }, label);
}

function open(example) {
  byId("examples").value = byId("name").value = example.name;
  source.text = example.source;
  loaded = source.text;
  byId("options").reset();
  const commands = example.source.matchAll(/^\/\/\s+quaq (check|equiv|refines|lts) (\S.*)$/gm);
  byId("suggestions").replaceChildren(...[...commands].map(suggestion));
  arrange();
}

/** Does nothing once it has succeeded. */
export async function loadExamples() {
  if (examples) return;
  examples = await get("examples");
  byId("examples").append(...examples.map(({ name }) => make("option", { value: name }, name)));
  if (!source.text && examples.length) open(examples[0]);
}

byId("examples").addEventListener("change", ({ target }) => {
  const example = examples.find(({ name }) => name === target.value);
  const isEdited = source.text.trim() && source.text !== loaded;
  if (example && (!isEdited || confirm("Replace the text that you have edited?"))) open(example);
  else target.value = "";
});
