// The buttons that page through a list.

import { get } from "./api.js";
import { make, setText, span } from "./dom.js";
import { refresh } from "./watch.js";

const SIZE = 25;

export class Pager {
  offset = 0;

  constructor(nav) {
    const button = (text, step) => make("button", { onclick: () => this.#turn(step) }, text);
    Object.assign(this, { nav, range: span("quiet"), back: button("Previous", -SIZE), on: button("Next", SIZE) });
    nav.append(this.range, this.back, this.on);
  }

  #turn(step) {
    this.offset = Math.max(0, this.offset + step);
    refresh();
  }

  /** The current page, whose list is `field`. If the list has shrunk away from under it, the first page. */
  async load(path, field) {
    const { offset } = this;
    const page = await get(`${path}?offset=${offset}&limit=${SIZE}`);
    if (offset > 0 && page[field].length === 0) {
      this.offset = 0;
      return this.load(path, field);
    }
    this.back.disabled = offset === 0;
    this.on.disabled = page.next === null;
    this.nav.hidden = this.back.disabled && this.on.disabled;
    setText(this.range, `${offset + 1}–${offset + page[field].length}`);
    return { ...page, offset };
  }
}
