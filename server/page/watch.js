// Keeps the views up to date, and says when it cannot: the server is away, or wants a token.

import { storedToken, storeToken } from "./api.js";
import { byId, setBadge, setText } from "./dom.js";

const PERIOD_MS = 1000;
const views = [];
let timer, isBusy, isOwed;

export const watch = (view) => views.push(view);

/** Rounds never overlap, so an old answer cannot replace a newer one. */
export async function refresh() {
  clearTimeout(timer);
  isOwed = isBusy;
  if (isBusy) return;
  isBusy = true;
  const token = storedToken();
  const problem = (await Promise.allSettled(views.map((view) => view()))).find((end) => end.reason)?.reason;
  isBusy = false;
  if (token === storedToken()) report(problem);
  if (isOwed) refresh();
  else if (!document.hidden && problem?.status !== 401) timer = setTimeout(refresh, PERIOD_MS);
}

function report(problem) {
  const needsToken = problem?.status === 401;
  const state = needsToken ? "token needed" : problem?.status === 0 ? "unreachable" : "not updating";
  setBadge(byId("connection"), problem ? state : "live", problem ? "bad" : "good");
  byId("live").classList.toggle("stale", Boolean(problem));
  byId("trouble").hidden = !problem || needsToken;
  if (problem) setText(byId("trouble"), `What you see may be out of date; trying again. ${problem.message}`);
  const wasAsking = !byId("access").hidden;
  byId("access").hidden = !needsToken;
  if (!needsToken) return;
  setText(byId("access-why"), storedToken() ? "The server has refused that token." : "This server needs a token.");
  if (!wasAsking) byId("token").focus();
}

byId("access").addEventListener("submit", (event) => {
  event.preventDefault();
  storeToken(byId("token").value.trim());
  byId("token").value = "";
  refresh();
});
document.addEventListener("visibilitychange", () => document.hidden || refresh());
