// The orbit that is pasted or dropped: reads it through /v1/read, and lets the user pick one of several.

import { Problem, send } from "./client.js";
import { byId, html } from "./dom.js";
import { dropPresets, fault, field, preset } from "./form.js";
import { counted } from "./format.js";
import { historyText, nameOf, objectsIn } from "./objects.js";

const LISTED = 200; // a catalogue has tens of thousands, so the rest are found by the filter
const SHOWN_BYTES = 200_000;

const [text, list, filter] = [byId("text"), byId("object"), byId("filter")];
const INVITATION = text.placeholder;

let file = null; // stands in for the text until that is edited
let contents = null; // what the text or file holds, once it is read
let chosen = null;

const notice = (code, detail) => ({ code, detail });

/** An orbit in the API's own JSON, alone or in a request or result; or else null. */
function orbitInJson(source) {
  let given;
  try {
    given = JSON.parse(source);
  } catch (error) {
    if (/^\s*\{\s*"(type|orbit)"/.test(source)) throw fault(text, `This is not valid JSON. ${error.message}`);
    return null;
  }
  const orbit = given?.orbit ?? given?.final ?? given;
  if (typeof orbit?.type !== "string") return null;
  const [spacecraft, maneuvers] = given.orbit ? [given.spacecraft, given.maneuvers] : [];
  const unused =
    orbit === given
      ? []
      : Object.keys(given).filter((name) => !["orbit", "final", "spacecraft", "maneuvers"].includes(name));
  const warnings = unused.length
    ? [notice("fields_not_used", `The form stands in for these fields of the JSON: ${unused.join(", ")}.`)]
    : [];
  return { format: "json", orbits: [orbit], spacecraft, maneuvers, warnings, objects: [{ orbit, sets: [orbit] }] };
}

async function readSource(signal) {
  if (!file && !text.value.trim()) throw fault(text, "Paste an orbit, open a file, or pick an example.");
  const own = orbitInJson(text.value);
  if (own) return own;
  try {
    const response = await send("v1/read", { body: file ?? text.value, type: "application/octet-stream", signal });
    const { format, orbits, spacecraft, maneuvers, ephemerides, warnings } = await response.json();
    if (!orbits.length) throw new Problem(`This reads as ${format.toUpperCase()}, but holds no orbit.`);
    if (ephemerides?.length)
      warnings.push(
        notice(
          "first_state_used",
          "The prediction starts from the first state of the ephemeris, and uses none of its other rows.",
        ),
      );
    return { format, orbits, spacecraft, maneuvers, warnings, objects: objectsIn(orbits) };
  } catch (error) {
    throw error instanceof Problem ? fault(text, error.message) : error;
  }
}

const isFirst = () => chosen.orbit === contents.orbits[0];

/** The file's spacecraft, as [name, value]. /v1/read gives it for the first orbit only. */
const fileSpacecraft = () =>
  Object.entries((isFirst() && contents.spacecraft) || {}).filter(([, value]) => value != null);

function choose(object) {
  chosen = object;
  byId("history-choice").hidden = object.sets.length < 2;
  dropPresets();
  const values = fileSpacecraft().map(([name, value]) => [`/spacecraft/${name}`, value]);
  preset(Object.fromEntries(values.filter(([name]) => field(name))));
}

function listObjects() {
  const words = filter.value.toLowerCase().split(/\s+/);
  const matches = [...contents.objects.entries()].filter(([, { label }]) =>
    words.every((word) => label.toLowerCase().includes(word)),
  );
  const options = matches
    .slice(0, LISTED)
    .map(([at, object]) => html("option", { value: at, selected: object === chosen }, object.label));
  const rest = matches.length
    ? `${(matches.length - LISTED).toLocaleString("en")} more: narrow the search`
    : "Nothing matches";
  list.replaceChildren(...options);
  if (!matches.length || matches.length > LISTED) list.append(html("option", { disabled: true }, rest));
  if (matches.length && list.selectedIndex < 0) {
    list.selectedIndex = 0;
    choose(matches[0][1]);
  }
}

function showContents() {
  const { format, orbits, objects } = contents;
  const noun = objects[0].isElementSet ? "element set" : "orbit";
  const found = `${format.toUpperCase()}, ${counted(orbits.length, noun)}`;
  byId("found").textContent = file ? `${file.name}: ${found}` : found;
  choose(objects[0]);
  byId("picker").hidden = objects.length < 2;
  filter.value = "";
  if (objects.length > 1) listObjects();
}

/** Forgets what was read, because the text has changed. */
export function forgetSource() {
  file = contents = chosen = null;
  byId("found").textContent = "";
  text.placeholder = INVITATION;
  byId("picker").hidden = byId("history-choice").hidden = true;
}

async function textOf(given) {
  const bytes = new Uint8Array(await given.arrayBuffer());
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8").decode(bytes);
}

/** Takes a file. Its bytes go to the service as they are; the box shows them if they are short and plain. */
export async function takeFile(given) {
  const shown = given.size > SHOWN_BYTES ? "" : await textOf(given).catch(() => "");
  forgetSource();
  text.value = /[\0\ufffd]/.test(shown) ? "" : shown;
  if (!text.value) text.placeholder = "The file is too long to show, or is packed.\nPaste here to replace it.";
  file = given;
  byId("found").textContent = given.name;
  preset({ source: "text" });
}

/** Reads the text or file, unless that is done. */
export async function loadSource(signal) {
  if (contents) return;
  const read = await readSource(signal);
  signal.throwIfAborted();
  contents = read;
  showContents();
}

/** A request with the chosen orbit in it; that orbit's name; and the warnings from reading it. */
export function withSource(request, job) {
  const { orbit, sets } = chosen;
  const asHistory = job === "reentry" && sets.length > 1 && field("history").checked;
  const whole = { ...(asHistory ? { history: historyText(sets) } : { orbit }), ...request };
  const unlisted = fileSpacecraft().filter(([name]) => !field(`/spacecraft/${name}`));
  if (unlisted.length) whole.spacecraft = { ...Object.fromEntries(unlisted), ...request.spacecraft };
  if (isFirst() && contents.maneuvers?.length) whole.maneuvers = contents.maneuvers;
  const warnings = [...contents.warnings];
  if (!isFirst() && (contents.format === "opm" || contents.spacecraft)) {
    warnings.push(
      notice(
        "first_orbit_only",
        "A file’s spacecraft and burns are read for its first orbit only. Paste this one alone to use its own.",
      ),
    );
  }
  return { request: whole, name: nameOf(orbit), warnings };
}

filter.addEventListener("input", listObjects);
list.addEventListener("input", () => choose(contents.objects[list.value]));
