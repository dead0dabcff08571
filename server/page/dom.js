// Making and updating elements. Text only ever enters the page as text nodes.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const span = (className, text = "") => make("span", { className }, text);

/** Text that has not changed is left alone, so that a selection in it survives. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

export function setBadge(element, text, tone = "") {
  setText(element, text);
  element.className = `badge ${tone}`;
}

const keys = new WeakMap();

/** Shows one child for each item. A child whose key stays is kept in place, and so keeps its focus. */
export function setList(parent, items, keyOf, create, update = () => {}) {
  const wanted = new Set(items.map(keyOf));
  const kept = new Map();
  for (const child of [...parent.children]) {
    if (wanted.has(keys.get(child))) kept.set(keys.get(child), child);
    else child.remove();
  }
  let next = parent.firstElementChild;
  items.forEach((item, index) => {
    const key = keyOf(item, index);
    const child = kept.get(key) ?? create(item);
    keys.set(child, key);
    update(child, item, index);
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
  });
}
