// The card that shows what a tool has answered.

import { byId, make, setBadge, setText } from "./dom.js";

const TONES = { ok: "good", yes: "good", unknown: "", drawn: "good" };

export function show(title, verdict, tone, ...parts) {
  byId("result").hidden = false;
  setText(byId("result-title"), title);
  setBadge(byId("verdict"), verdict, tone);
  byId("outcome").replaceChildren(...parts.filter(Boolean));
}

export const output = (text, tone = "") => make("pre", { className: `output ${tone}`, tabIndex: 0 }, text);

/** As an image, no text in it can become markup of the page. */
function picture(svg, alt) {
  const image = make("img", { alt, src: `data:image/svg+xml;charset=utf-8,${encodeURIComponent(svg)}` });
  const frame = make("div", { className: "picture", tabIndex: 0 }, image);
  const zoom = make("button", { hidden: true }, "Actual size");
  zoom.onclick = () => setText(zoom, frame.classList.toggle("whole") ? "Fit to width" : "Actual size");
  image.onload = () => (zoom.hidden = image.naturalWidth <= frame.clientWidth);
  return [frame, zoom];
}

export function showAnswer(title, { verdict, text, messages, chart, alt = "Chart of the counterexample" }) {
  const [headline, ...rest] = text.split("\n");
  const details = rest.join("\n").replace(/^\n+/, "");
  const parts = [make("p", {}, headline), ...(chart ? picture(chart, alt) : []), details && output(details)];
  show(title, verdict, TONES[verdict] ?? "bad", ...parts, ...messages.map((message) => output(message)));
}
