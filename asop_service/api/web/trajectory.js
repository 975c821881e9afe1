// Shows a prediction: its ground track, and its height and elements over time.

import { facts, figures, forcesText, methodName, modelCard, warningsCard } from "./cards.js";
import { chart } from "./chart.js";
import { post } from "./client.js";
import { Cursor, readout, scrubber } from "./cursor.js";
import { html } from "./dom.js";
import { titleBar } from "./exports.js";
import { numberIn } from "./form.js";
import { calendarMs, distance, duration, epochText, fixed, latitude, longitude, rounded } from "./format.js";
import { groundTrack } from "./map.js";
import { samplePrediction } from "./sampling.js";

const ELEMENTS = {
  semi_major_axis_km: { title: "Semi-major axis", unit: "km", decimals: 3 },
  eccentricity: { title: "Eccentricity", decimals: 6 },
  inclination_deg: { title: "Inclination", unit: "deg", decimals: 4 },
  raan_deg: { title: "Ascending node", unit: "deg", decimals: 4, isAngle: true },
  argument_of_perigee_deg: { title: "Argument of perigee", unit: "deg", decimals: 2, isAngle: true },
};

const vector = (values, decimals, gap) => values.map((each) => fixed(each, decimals)).join(gap);
const below = ({ elapsed_s, geodetic }) => ({ elapsed_s, ...geodetic });

function heading(name, request, { ends, step_s }) {
  const step = html("input", {
    "data-at": "/step /stop /include",
    value: Math.max(step_s, Math.abs(ends.elapsed_s.at(-1)) >= 3600 ? 60 : 0),
  });
  const stepped = (include) => ({ ...request, step: { seconds: numberIn(step) }, include });
  const file = (format, include) => async () => (await post(`v1/propagate?format=${format}`, stepped(include))).blob();
  const columns = ["geodetic", "keplerian"];
  return titleBar({
    name,
    subtitle: `${epochText(ends.epochs[0])} to ${epochText(ends.final.epoch)} ${ends.time_scale} · ${ends.frame}`,
    option: html("label", {}, "Step ", html("i", {}, "s"), step),
    downloads: { oem: file("oem"), csv: file("csv", columns) },
    call: () => ["v1/propagate", stepped(columns)],
  });
}

function headline({ ends, rows }) {
  const [span_s, revolutions] = [ends.elapsed_s.at(-1), Math.abs(ends.revolutions.at(-1))];
  const heights = rows.geodetic.height_km;
  const period =
    revolutions >= 1 && !ends.model.maneuvers?.length
      ? ` of ${rounded(Math.abs(span_s) / revolutions / 60, 3)}\u00a0min`
      : "";
  const { method, tolerance_m } = ends.model;
  const error_m = Math.max(ends.error_estimate_m, rows.error_estimate_m);
  return figures([
    ends.status === "reentered"
      ? ["Reentered after", duration(span_s), `${epochText(ends.final.epoch)} ${ends.time_scale}`, "bad"]
      : ["Span", duration(span_s), `${fixed(revolutions, 2)} revolutions${period}`],
    [
      "Height",
      `${fixed(Math.min(...heights), 0)} to ${fixed(Math.max(...heights), 0)} km`,
      "Above the WGS 84 ellipsoid",
    ],
    method === "sgp4"
      ? ["Error estimate", "Unknown", "An element set is good to a kilometre or so, and less as it ages"]
      : [
          "Error estimate",
          distance(error_m),
          "Of the method alone, not of the orbit given or the forces",
          error_m > tolerance_m ? "bad" : "",
        ],
    ["Method", methodName(method), forcesText(ends.model)],
  ]);
}

function overview(cursor, { ends, rows, track }) {
  const { latitude_deg, longitude_deg, height_km } = rows.geodetic;
  const [whole, fell] = [track === rows, ends.status === "reentered"];
  const shown = rounded(Math.abs(track.revolutions.at(-1) - track.revolutions[0]), 2);
  const places = [
    (whole || !fell) && { row: 0, name: "Start" },
    (whole || fell) && { row: track.epochs.length - 1, name: fell ? "Reentry" : "End" },
  ];
  const period_s = Math.abs(ends.elapsed_s.at(-1)) / Math.max(Math.abs(ends.revolutions.at(-1)), 1);
  return html(
    "div",
    { class: "card overview" },
    groundTrack(cursor, {
      track: below(track),
      rows: below(rows),
      places: places.filter(Boolean),
      trail_s: period_s / 2,
      note: whole ? "Point at any plot to read it" : `The ${fell ? "last" : "first"} ${shown} revolutions`,
    }),
    readout(cursor, rows.elapsed_s, [
      [`Epoch (${rows.time_scale})`, (row) => epochText(rows.epochs[row])],
      ["Latitude", (row) => latitude(latitude_deg[row], 3)],
      ["Longitude", (row) => longitude(longitude_deg[row], 3)],
      ["Height (km)", (row) => fixed(height_km[row], 3)],
      ["Speed (km/s)", (row) => fixed(Math.hypot(...rows.velocity_km_s[row]), 4)],
      ["Elapsed", (row) => duration(rows.elapsed_s[row])],
      ["Revolutions", (row) => fixed(rows.revolutions[row], 3)],
      ["Position (km)", (row) => vector(rows.position_km[row], 3, "\n"), "vector"],
      ["Velocity (km/s)", (row) => vector(rows.velocity_km_s[row], 6, "\n"), "vector"],
    ]),
    scrubber(cursor, rows.elapsed_s, (row) => `${epochText(rows.epochs[row])}, height ${fixed(height_km[row], 0)} km`),
  );
}

function heightChart(cursor, rows, shared) {
  const series = [{ name: "Geodetic", kind: "first", values: rows.geodetic.height_km }];
  return chart(cursor, { ...shared, title: "Height", unit: "km", decimals: 3, series });
}

function sigmaChart(cursor, { sigmas }, shared) {
  const series = [
    ["Radial", "first"],
    ["Transverse", "second"],
    ["Normal", "third"],
  ].map(([name, kind]) => ({ name, kind, values: sigmas[`${name.toLowerCase()}_m`] }));
  return chart(cursor, { ...shared, title: "Position, 1σ", unit: "m", decimals: 1, series });
}

function elementCharts(cursor, { keplerian, mean_keplerian }, shared, meanOnly) {
  return Object.entries(ELEMENTS).map(([name, settings]) => {
    const osculating = { name: "Osculating", kind: mean_keplerian ? "first faint" : "first", values: keplerian[name] };
    const mean = mean_keplerian && { name: "Mean", kind: "second", values: mean_keplerian[name] };
    return chart(cursor, { ...shared, ...settings, series: [!meanOnly && osculating, mean].filter(Boolean) });
  });
}

function charts(cursor, { rows, sparse }) {
  const start_ms = calendarMs(rows.epochs[0]);
  const events = (rows.model.maneuvers ?? []).map(({ epoch }) => ({
    elapsed_s: (calendarMs(epoch) - start_ms) / 1000,
  }));
  const shared = { epochs: rows.epochs, times_s: rows.elapsed_s, timeScale: rows.time_scale, events };
  const all = (meanOnly) => [
    heightChart(cursor, rows, shared),
    ...elementCharts(cursor, rows, shared, meanOnly),
    rows.sigmas && sigmaChart(cursor, rows, shared),
  ];
  const grid = html("div", { class: "charts" }, all(false));
  const change = ({ target }) => grid.replaceChildren(...all(target.checked).filter(Boolean));
  return html(
    "div",
    { class: "card" },
    grid,
    html(
      "div",
      { class: "footnote" },
      html(
        "p",
        { class: "hint" },
        `Times are ${rows.time_scale}, and elements are in ${rows.elements_frame}.`,
        rows.mean_keplerian && " Mean elements are averaged over one revolution.",
        events.length > 0 && " A dashed line is a burn.",
        sparse && " There are too many revolutions to draw each, so the curves and heights show the range of a sample.",
      ),
      rows.mean_keplerian &&
        html("label", { class: "check" }, html("input", { type: "checkbox", change }), "Mean elements only"),
    ),
  );
}

function finalState({ final }) {
  return facts("Final state", [
    ["Epoch", `${final.epoch.replace("T", " ").replace("Z", "")} ${final.time_scale}`],
    ["Frame", final.frame],
    ["Position (km)", vector(final.position_km, 6, ", ")],
    ["Velocity (km/s)", vector(final.velocity_km_s, 9, ", ")],
  ]);
}

/** Runs a prediction, and returns the elements that show it. */
export async function trajectoryView({ request, name, warnings }, signal) {
  const sampled = await samplePrediction(request, signal);
  const { ends, rows, track } = sampled;
  const cursor = new Cursor(track.elapsed_s.at(-1));
  const known = new Set(ends.warnings.map(({ code }) => code));
  return [
    heading(name, request, sampled),
    headline(sampled),
    warningsCard([...ends.warnings, ...rows.warnings.filter(({ code }) => !known.has(code)), ...warnings]),
    overview(cursor, sampled),
    charts(cursor, sampled),
    html("div", { class: "pair" }, modelCard(ends.model), finalState(ends)),
  ];
}
