// Shows each error beside the field at fault.

import { html, prose } from "./dom.js";

let count = 0;

export function clearFaults(root) {
  for (const message of root.querySelectorAll(".error")) message.remove();
  for (const input of root.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

/** The element in use whose `name` or `data-at` is the pointer, or else its nearest parent. */
function elementAt(root, pointer) {
  const candidates = [...root.querySelectorAll("[name]:not(:disabled), [data-at]:not(:disabled)")];
  for (let path = pointer; path; path = path.slice(0, Math.max(path.lastIndexOf("/"), 0))) {
    const found = candidates.find((each) => each.name === path || each.dataset.at?.split(" ").includes(path));
    if (found) return found;
  }
  return null;
}

/** Errors that belong to no field go in `fallback`. Returns the first field at fault, or else the first message. */
export function showFaults(root, problem, fallback) {
  const errors = problem.errors?.length ? problem.errors : [{ detail: problem.message }];
  const shown = errors.map(({ element, pointer, detail }) => {
    const place = element ?? elementAt(root, pointer);
    const isField = place?.matches("input, select, textarea");
    const exact = element || !pointer || place?.name === pointer || place?.dataset.at?.split(" ").includes(pointer);
    const where =
      exact || (isField && place.tagName !== "TEXTAREA") || pointer === "/orbit/text" ? "" : `\`${pointer}\`: `;
    const message = html(
      "p",
      { class: "error", role: "alert", id: `fault-${++count}`, tabindex: -1 },
      prose(where + detail),
    );
    ((isField ? place.closest(".row") : place) ?? fallback).append(message);
    message.closest("details")?.setAttribute("open", "");
    if (!isField) return message;
    place.setAttribute("aria-invalid", "true");
    place.setAttribute("aria-describedby", message.id);
    return place;
  });
  return shown[0];
}
