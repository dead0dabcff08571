// A text area with line numbers. Tab is left to move the focus.

import { byId, setText } from "./dom.js";

class Editor {
  constructor(area) {
    this.area = area;
    this.gutter = area.previousElementSibling;
    area.addEventListener("input", () => this.#number());
    area.addEventListener("scroll", () => (this.gutter.scrollTop = area.scrollTop));
    this.#number();
  }

  get text() {
    return this.area.value;
  }

  set text(text) {
    this.area.value = text;
    this.area.setSelectionRange(0, 0);
    this.area.scrollTo(0, 0);
    this.area.dispatchEvent(new Event("input"));
  }

  #number() {
    setText(this.gutter, this.text.split("\n").map((_, index) => index + 1).join("\n"));
  }

  /** The server counts characters, and a text area UTF-16 units. */
  moveTo(line, column = 1) {
    const lines = this.text.split("\n");
    const before = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? "")].slice(0, column - 1).join("")];
    const at = before.join("\n").length;
    this.area.focus();
    this.area.setSelectionRange(at, at);
    this.area.scrollTop = line * parseFloat(getComputedStyle(this.area).lineHeight) - this.area.clientHeight / 2;
  }
}

export const source = new Editor(byId("source"));
export const second = new Editor(byId("second"));
