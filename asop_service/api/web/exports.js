// A result's heading, with the buttons that download it or copy its request.

import { Problem } from "./client.js";
import { copyCommand, curlCommand } from "./curl.js";
import { html, save } from "./dom.js";
import { clearFaults, showFaults } from "./faults.js";

const fileStem = (name) =>
  name
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .replace(/^-|-$/g, "")
    .slice(0, 60)
    .toLowerCase() || "orbit";

/**
 * `downloads` maps a file's ending to a function that gives its blob, `call()` gives the path and request to copy,
 * and `option` is a field that they use.
 */
export function titleBar({ name, subtitle, option, downloads, call }) {
  const command = html("div", { class: "command", hidden: true });
  const bar = html("header", { class: "title" });
  const button = (text, description, act) => {
    async function click({ currentTarget: pressed }) {
      if (pressed.ariaDisabled === "true") return;
      pressed.ariaDisabled = "true"; // unlike `disabled`, it keeps the keyboard's focus
      clearFaults(bar);
      try {
        await act();
      } catch (error) {
        showFaults(bar, error, bar);
        if (!(error instanceof Problem)) reportError(error);
      }
      pressed.ariaDisabled = "false";
    }
    return html("button", { type: "button", "aria-label": description, click }, text);
  };
  const copy = () => {
    const [path, request] = call();
    return copyCommand(curlCommand(path, { request }), command);
  };
  bar.append(
    html("div", {}, html("h2", {}, name), html("p", { class: "hint" }, subtitle)),
    html(
      "div",
      { class: "toolbar" },
      option,
      Object.entries(downloads).map(([ending, blob]) =>
        button(`↓ ${ending.toUpperCase()}`, `Download ${ending.toUpperCase()}`, async () =>
          save(await blob(), `${fileStem(name)}.${ending}`),
        ),
      ),
      button("Copy as curl", null, copy),
    ),
    command,
  );
  return bar;
}
