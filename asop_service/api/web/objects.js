// Tells apart the objects among the orbits that /v1/read returns.

import { epochText } from "./format.js";

const isElementSet = (orbit) => orbit.type === "tle" || orbit.type === "omm";

function tleEpoch(line1) {
  const year = Number(line1.slice(18, 20));
  const ms = Date.UTC(year + (year < 57 ? 2000 : 1900), 0, 0) + 864e5 * Number(line1.slice(20, 32));
  return Number.isFinite(ms) ? new Date(ms).toISOString() : "";
}

const epochOf = (orbit) => (orbit.type === "tle" ? tleEpoch(orbit.line1) : (orbit.EPOCH ?? orbit.epoch ?? ""));

function numberOf(orbit) {
  const number = orbit.line1?.slice?.(2, 7).trim() ?? orbit.NORAD_CAT_ID ?? orbit.catalog_number;
  return number == null ? null : String(number).padStart(5, "0");
}

export function nameOf(orbit) {
  const id = numberOf(orbit) ?? orbit.OBJECT_ID ?? orbit.object_id;
  const name = orbit.name ?? orbit.OBJECT_NAME;
  if (!name) return id ? `Object ${id}` : "";
  return id && id !== name ? `${name} · ${id}` : name;
}

/**
 * One entry for each state, and one for each object that has element sets: its latest is the `orbit`, and `sets`
 * holds them all.
 */
export function objectsIn(orbits) {
  const groups = new Map();
  orbits.forEach((orbit, at) => {
    const key = isElementSet(orbit) ? (numberOf(orbit) ?? nameOf(orbit)) : at;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(orbit);
  });
  return [...groups.values()].map((sets) => {
    const orbit = sets.reduce((latest, each) => (epochOf(each) >= epochOf(latest) ? each : latest));
    const label = [nameOf(orbit), epochText(epochOf(orbit), "minute"), orbit.frame].filter(Boolean).join(" · ");
    return { orbit, sets, label, isElementSet: isElementSet(orbit) };
  });
}

/** Element sets as the text of a file, for a request's `history`. */
export function historyText(sets) {
  if (sets[0].type === "tle") return sets.map((set) => `${set.line1}\n${set.line2}\n`).join("");
  return JSON.stringify(sets.map(({ type, covariance, ...keywords }) => keywords));
}
