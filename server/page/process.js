// One process: its status, what it has printed, and what it waits for.

import { call, get } from "./api.js";
import { make, setBadge, setList, setText, span } from "./dom.js";
import { refresh } from "./watch.js";

const TONES = { running: "busy", done: "good", fault: "bad", limit: "bad", interrupted: "bad" };

export function setStatus(badge, { status, is_alive }) {
  if (status === "done" && is_alive) setBadge(badge, "in background", "busy");
  else setBadge(badge, status, TONES[status]);
}

function createWant({ place, count, queue, query }) {
  const where = `${count > 1 ? `${count} wait` : "Waits"}${queue === null ? "" : ` at ${queue}`} · ${place}`;
  return make("li", {}, span("quiet", where), span("code", query ?? ""));
}

export class ProcessView {
  #name = span("code");
  #status = span("badge");
  #stop = make("button", { className: "stop", hidden: true, onclick: () => this.#cancel() });
  #printed = make("pre", { className: "output scroll printed", tabIndex: 0 });
  #value = make("pre");
  #error = make("pre", { className: "output error" });
  #refusal = make("p", { className: "error", role: "alert" });
  #wants = make("ul", { className: "wants scroll" });
  #isOver = false;

  constructor(id, stopLabel) {
    this.id = id;
    this.path = `processes/${encodeURIComponent(id)}`;
    this.#stop.append(stopLabel);
    const title = make("div", { className: "grow" }, this.#name, " ", this.#status);
    const heading = make("div", { className: "row heading" }, title, this.#stop);
    const parts = [heading, this.#refusal, this.#printed, this.#value, this.#error, this.#wants];
    this.element = make("div", { className: "process" }, ...parts);
  }

  async #cancel() {
    const refusal = await call("DELETE", this.path).then(() => "", (problem) => problem.message);
    setText(this.#refusal, refusal);
    refresh();
  }

  async show() {
    if (this.#isOver) return;
    try {
      this.#draw(await get(this.path));
    } catch (problem) {
      if (problem.status !== 404) throw problem;
      this.#isOver = this.#stop.hidden = true;
      this.#wants.replaceChildren();
      setBadge(this.#status, "no longer on the server");
    }
  }

  #draw(process) {
    setText(this.#name, process.name);
    setStatus(this.#status, process);
    this.#stop.hidden = !process.is_alive;
    this.#print(process.printed.join("\n"));
    const bindings = Object.entries(process.bindings ?? {}).map(([name, value]) => `${name} = ${value}`);
    setText(this.#value, [...(process.value === null ? [] : [`⇒ ${process.value}`]), ...bindings].join("\n"));
    setText(this.#error, process.error ?? "");
    setList(this.#wants, process.waiting, (want) => JSON.stringify(want), createWant);
  }

  /** Appending keeps a selection, and the view follows the end only if it was there. */
  #print(text) {
    const box = this.#printed;
    const shown = box.textContent;
    if (text === shown) return;
    const wasAtEnd = box.scrollTop + box.clientHeight >= box.scrollHeight - 2;
    if (text.startsWith(shown)) box.append(text.slice(shown.length));
    else setText(box, text);
    if (wasAtEnd) box.scrollTop = box.scrollHeight;
  }
}
