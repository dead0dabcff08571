// Requests to the server.

const PATIENCE_MS = 10_000;

/** `status` is 0 if there was no answer. */
export class Problem extends Error {
  constructor(status, { message, detail, file, line, column }) {
    super(message ?? detail ?? `the server answered ${status}`);
    Object.assign(this, { status, file, line, column });
  }
}

export const storedToken = () => sessionStorage.getItem("token");
export const storeToken = (token) => sessionStorage.setItem("token", token);

/** Gives the answer's JSON, or null if it has none. */
export async function call(method, path, { body, type = "text/plain", signal } = {}) {
  // A browser sends text as UTF-8, whatever encoding a pasted document declares.
  const headers = body === undefined ? {} : { "Content-Type": `${type}; charset=utf-8` };
  if (storedToken()) headers.Authorization = `Bearer ${storedToken()}`;
  let response, text;
  try {
    response = await fetch(`/v1/${path}`, { method, headers, body, signal });
    text = await response.text();
  } catch {
    throw new Problem(0, { detail: "The server cannot be reached." });
  }
  const json = text && response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : null;
  if (!response.ok) throw new Problem(response.status, json ?? {});
  return json;
}

export const get = (path) => call("GET", path, { signal: AbortSignal.timeout(PATIENCE_MS) });

export const send = (path, json, signal) =>
  call("POST", path, { body: JSON.stringify(json), type: "application/json", signal });
