// The form: which parts show, the request that it stands for, and the values that examples and files put in it.

import { Problem } from "./client.js";
import { byId } from "./dom.js";

export const form = byId("request");

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const MAYBE_THOUSANDS = /^[-+]?[1-9]\d{0,2},\d{3}$/;

const presets = new Set(); // the fields that were filled for the user, and not edited since

export const field = (name) => form.elements.namedItem(name);

/** Shows the parts that the choices call for. The fields of the others are disabled, and so left out of requests. */
export function showChosenParts() {
  for (const part of form.querySelectorAll("[data-when]")) {
    const [name, values] = part.dataset.when.split("=");
    part.hidden = part.disabled = !values.split(",").includes(field(name).value);
  }
}

/** Fills fields by name. What the user has typed stays. */
export function preset(values) {
  for (const [name, value] of Object.entries(values)) {
    const input = field(name);
    if (name.startsWith("/spacecraft/") && input.value) continue;
    input[input.type === "checkbox" ? "checked" : "value"] = value;
    presets.add(name);
  }
  showChosenParts();
}

/** Takes back the spacecraft and forces of the last example or file, so that they do not pass to another orbit. */
export function dropPresets() {
  for (const name of presets) if (/^\/spacecraft\/|^forces$/.test(name)) field(name).value = "";
  presets.clear();
  showChosenParts();
}

export const fault = (element, detail) => new Problem(detail, [{ element, detail }]);

/** The number in a field. A decimal comma is taken, since some phones offer no point. */
export function numberIn(input) {
  const text = input.value.trim().replaceAll("−", "-");
  if (MAYBE_THOUSANDS.test(text))
    throw fault(input, "The comma could mark thousands or decimals. Leave it out, or use a point.");
  const plain = text.replace(",", ".");
  if (!NUMBER.test(plain) || !Number.isFinite(Number(plain))) throw fault(input, "Enter a number, such as 12.5.");
  return Number(plain);
}

function valueOf(input) {
  if (input.type === "checkbox") return input.checked || undefined;
  if (input.value.trim()) return "number" in input.dataset ? numberIn(input) : input.value.trim();
  if (input.required) throw fault(input, `${input.labels[0].firstChild.data.trim()} is needed.`);
  return undefined;
}

function stop() {
  const [span, unit] = [field("span"), field("unit").value];
  const text = valueOf(span);
  if (unit === "epoch") return { epoch: text };
  return unit === "hours" ? { seconds: 3600 * numberIn(span) } : { [unit]: numberIn(span) };
}

function put(request, pointer, value) {
  const names = pointer.split("/").slice(1);
  const last = names.pop();
  names.reduce((parent, name) => (parent[name] ??= {}), request)[last] = value;
}

/** The request in the fields that show. It throws one Problem for all the fields that cannot be read. */
export function readRequest() {
  const [request, errors] = [{}, []];
  for (const input of form.querySelectorAll("[name^='/']:enabled, [name=span]:enabled")) {
    try {
      const [pointer, value] = input.name === "span" ? ["/stop", stop()] : [input.name, valueOf(input)];
      if (value !== undefined) put(request, pointer, value);
    } catch (problem) {
      errors.push(...problem.errors);
    }
  }
  if (errors.length) throw new Problem(errors[0].detail, errors);
  return request;
}

form.addEventListener("input", ({ target }) => {
  presets.delete(target.name);
  showChosenParts();
});
