// Shows the schemas of an OpenAPI document as lists of fields. A field's own fields unfold in place.

import { html, prose } from "./dom.js";

const BOUNDS = { minimum: "≥", exclusiveMinimum: ">", maximum: "≤", exclusiveMaximum: "<" };

const nameOf = (reference) => reference.$ref.split("/").pop();
const choicesOf = (schema) =>
  (schema.anyOf ?? schema.oneOf)?.filter((each) => each.type !== "null").flatMap(choicesOf) ?? [schema];
const compact = (number) =>
  number && (Math.abs(number) >= 1e7 || Math.abs(number) < 1e-3) ? number.toExponential().replace("+", "") : number;

function typeText(schema) {
  return choicesOf(schema)
    .map((each) => {
      if (each.$ref) return nameOf(each);
      if ("const" in each || each.enum)
        return (each.enum ?? [each.const]).map((value) => JSON.stringify(value)).join(" | ");
      if (each.type !== "array") return each.type ?? "any";
      const count = each.minItems && each.minItems === each.maxItems ? `${each.minItems} × ` : "";
      return `[${count}${typeText(each.items ?? {})}]`;
    })
    .join(" | ");
}

function limitsText(schema) {
  const [first] = choicesOf(schema);
  const limits = Object.keys(BOUNDS)
    .filter((name) => name in first)
    .map((name) => `${BOUNDS[name]} ${compact(first[name])}`);
  if (first.maxLength) limits.push(`at most ${first.maxLength} characters`);
  if (first.maxItems && first.maxItems !== first.minItems) limits.push(`at most ${first.maxItems} entries`);
  if (schema.default != null && !("const" in first)) limits.push(`default ${JSON.stringify(schema.default)}`);
  return limits.join(", ");
}

const modelsIn = (schema) =>
  choicesOf(schema).flatMap((each) => (each.$ref ? [each] : each.items ? modelsIn(each.items) : []));

/** Folded until it is opened, and only then built. */
export function folded(summary, build) {
  const details = html("details", {}, html("summary", {}, summary));
  details.addEventListener("toggle", () => details.append(...build()), { once: true });
  return details;
}

export function fieldRow(spec, name, schema, required) {
  const models = modelsIn(schema);
  const type = models.length > 2 ? (choicesOf(schema)[0].items ? "[any of these]" : "one of these") : typeText(schema);
  const nullable = schema.anyOf?.some((each) => each.type === "null") && required;
  return html(
    "li",
    {},
    html(
      "div",
      { class: "signature" },
      html("code", { class: "name" }, name),
      html("code", { class: "type" }, type, nullable && " | null"),
      required && html("span", { class: "required" }, "required"),
      html("span", { class: "hint" }, limitsText(schema)),
    ),
    html("p", {}, prose(schema.description)),
    models.map((model) => folded(models.length > 1 ? nameOf(model) : "Fields", () => fieldList(spec, model))),
  );
}

/** A model's description and its fields. */
export function fieldList(spec, reference) {
  const {
    description,
    properties = {},
    required = [],
  } = reference.$ref ? spec.components.schemas[nameOf(reference)] : reference;
  const names = new Set(["type", ...required, ...Object.keys(properties)].filter((name) => name in properties));
  return [
    html("p", { class: "hint" }, prose(description)),
    html(
      "ul",
      { class: "fields" },
      [...names].map((name) => fieldRow(spec, name, properties[name], required.includes(name))),
    ),
  ];
}
