// Lets the reader of the API reference edit a route's example and send it.

import { Problem, exchange } from "./client.js";
import { copyCommand, curlCommand, pretty } from "./curl.js";
import { html, save } from "./dom.js";

const SHOWN_CHARACTERS = 50_000;

/** [title, body] for each example of a request. */
function examplesOf({ examples = {}, example }) {
  const listed = Object.values(examples).map(({ summary, value }) => [summary, value]);
  return (example === undefined ? listed : [["Example", example]]).map(([title, value]) => [
    title,
    typeof value === "string" ? value : pretty(value),
  ]);
}

function parameterInput({ name, schema }) {
  const choices = schema.enum?.map((value) => html("option", {}, value));
  return choices
    ? html("select", { name }, html("option", { value: "" }, "Default"), choices)
    : html("input", { name });
}

async function responseView(response) {
  const blob = await response.blob();
  const type = response.headers.get("Content-Type") ?? "";
  let text = /json|text|xml/.test(type) ? await blob.text() : "";
  if (/[/+]json/.test(type)) text = pretty(JSON.parse(text));
  return [
    html(
      "div",
      { class: "toolbar" },
      html("b", { class: response.ok ? "succeeded" : "failed" }, response.status),
      html("span", { class: "hint" }, `${type}, ${blob.size.toLocaleString("en")} bytes`),
      html("button", { type: "button", click: () => save(blob, "response") }, "Save"),
    ),
    text &&
      html(
        "pre",
        { tabindex: 0 },
        text.slice(0, SHOWN_CHARACTERS),
        text.length > SHOWN_CHARACTERS && "\n… Save it to see the rest.",
      ),
  ];
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Problem(`The body is not JSON. ${error.message}`);
  }
}

export function consoleFor(method, path, { requestBody, parameters = [] }) {
  const [type, content] = Object.entries(requestBody?.content ?? {})[0] ?? [];
  const examples = content ? examplesOf(content) : [];
  const body =
    content &&
    html("textarea", { rows: 14, wrap: "off", spellcheck: "false", "aria-label": "Request body" }, examples[0]?.[1]);
  const inputs = parameters.filter((each) => each.in === "query").map(parameterInput);
  const output = html("div", { class: "output", hidden: true });
  const target = () => {
    const query = String(
      new URLSearchParams(inputs.filter(({ value }) => value).map(({ name, value }) => [name, value])),
    );
    return query ? `${path}?${query}` : path;
  };
  const reporting = (act) => async () => {
    output.hidden = false;
    output.replaceChildren(html("p", { class: "hint" }, "Working…"));
    await act().catch((error) => output.replaceChildren(html("p", { class: "error", role: "alert" }, error.message)));
  };
  const send = async () =>
    output.replaceChildren(...(await responseView(await exchange(target(), { method, type, body: body?.value }))));
  const payload = () => (type === "application/json" ? { request: parsed(body.value) } : { upload: body && "FILE" });
  const copy = async () => copyCommand(curlCommand(target(), payload()), output);
  const pick = ({ target: list }) => (body.value = examples[list.selectedIndex][1]);
  return html(
    "div",
    { class: "card console" },
    examples.length > 1 &&
      html(
        "select",
        { "aria-label": "Example", change: pick },
        examples.map(([title]) => html("option", {}, title)),
      ),
    body,
    html(
      "div",
      { class: "toolbar" },
      html("button", { type: "button", class: "primary", click: reporting(send) }, "Send"),
      html("button", { type: "button", click: reporting(copy) }, "Copy as curl"),
      inputs.map((input) => html("label", {}, `${input.name} `, input)),
    ),
    output,
  );
}
