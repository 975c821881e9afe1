// Calls the public API, wherever it is mounted.

import { html } from "./dom.js";

const ROOT = new URL("..", import.meta.url);
const RETRIES = 3;
const LONGEST_WAIT_S = 10;

let key = ""; // in memory only: it goes when the page does

export const urlOf = (path) => new URL(path.replace(/^\//, ""), ROOT).href;
export const usesKey = () => key !== "";

/** A refusal, by the service or the page. Each of `errors` has a `detail`, and a `pointer` or an `element`. */
export class Problem extends Error {
  constructor(detail, errors = []) {
    super(detail);
    this.errors = errors;
  }
}

function askForKey(signal) {
  const input = html("input", { type: "password", "aria-label": "API key", required: true, pattern: "\\s*[!-~]+\\s*" });
  const dialog = html("dialog", { "aria-labelledby": "key-title" });
  const submit = (event) => {
    event.preventDefault();
    dialog.close("given");
  };
  dialog.append(
    html(
      "form",
      { submit },
      html("h2", { id: "key-title" }, "This service needs an API key"),
      key ? html("p", { class: "error" }, "That key was refused.") : null,
      input,
      html("p", { class: "hint" }, "It is sent only to this service, and forgotten when you leave the page."),
      html(
        "div",
        { class: "toolbar" },
        html("button", { class: "primary" }, "Use this key"),
        html("button", { type: "button", click: () => dialog.close() }, "Cancel"),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  signal?.addEventListener("abort", () => dialog.close());
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      key = dialog.returnValue ? input.value.trim() : "";
      resolve(usesKey());
    }),
  );
}

/** The response, whatever its status. A 401 asks for a key and tries again. */
export async function exchange(path, { method = "POST", body, type, signal } = {}) {
  for (;;) {
    const headers = { ...(type && { "Content-Type": type }), ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(urlOf(path), { method, body, headers, signal }).catch(() => {
      signal?.throwIfAborted();
      throw new Problem("The service cannot be reached. Check the connection and try again.");
    });
    if (response.status !== 401 || !(await askForKey(signal))) return response;
  }
}

/** The response if it succeeds, and else a Problem. A busy service is given a few more tries. */
export async function send(path, options) {
  for (let tries = 0; ; tries++) {
    const response = await exchange(path, options);
    if (response.ok) return response;
    if (response.status === 503 && response.headers.has("Retry-After") && tries < RETRIES) {
      const wait_s = Math.min(Number(response.headers.get("Retry-After")) || 1, LONGEST_WAIT_S);
      await new Promise((resolve) => setTimeout(resolve, 1000 * wait_s));
      continue;
    }
    const problem = await response.json().catch(() => null); // a proxy's error page is not JSON
    throw new Problem(problem?.detail ?? `The service answered with the status ${response.status}.`, problem?.errors);
  }
}

export const post = (path, request, signal) =>
  send(path, { body: JSON.stringify(request), type: "application/json", signal });

export const ask = async (path, request, signal) => (await post(path, request, signal)).json();
