// Asks for a prediction at the rows that its plots need.

import { Problem, ask } from "./client.js";
import { clockStep } from "./ticks.js";

const PATH = "v1/propagate";
const [FEWEST_ROWS, MOST_ROWS, MEAN_ROWS] = [1000, 6000, 240];
const TRACK_REVOLUTIONS = 20; // more would only fill the map
const GOLDEN = (Math.sqrt(5) - 1) / 2;

const atSeconds = ({ stop, ...request }, seconds, include) => ({ ...request, at: { seconds }, include });

/** Rows from `first_s` to `last_s`. Uneven ones cannot beat against the period and draw waves that are not there. */
function times(first_s, last_s, count, uneven) {
  const shift = (row) => (uneven && row && row < count ? 0.9 * (((row * row * GOLDEN) % 1) - 0.5) : 0);
  return Array.from({ length: count + 1 }, (_, row) => first_s + ((row + shift(row)) / count) * (last_s - first_s));
}

/**
 * `ends` is the request's own result, which tells the span and the revolutions in it. `rows` covers that span, and
 * `track` as much of it as suits a map: the start, or the end if the satellite comes down.
 */
export async function samplePrediction(request, signal) {
  const ends = await ask(PATH, request, signal);
  const [span_s, revolutions] = [ends.elapsed_s.at(-1), Math.abs(ends.revolutions.at(-1))];
  const count = Math.min(Math.max(360 * revolutions, FEWEST_ROWS), MOST_ROWS);
  const step_s = clockStep(Math.max(Math.abs(span_s) / count, 0.001));
  const sparse = count < 12 * revolutions;
  const include = ["geodetic", "keplerian"];
  const even = { ...request, step: { seconds: step_s }, include };
  const rows = await ask(PATH, sparse ? atSeconds(request, times(0, span_s, count, true), include) : even, signal);
  if (!rows.epochs.length) throw new Problem("The satellite has come down by the orbit’s epoch, so there is nothing to draw.");
  let track = rows;
  if (revolutions > TRACK_REVOLUTIONS) {
    const part_s = (span_s * TRACK_REVOLUTIONS) / revolutions;
    const first_s = ends.status === "reentered" ? span_s - part_s : 0;
    track = await ask(PATH, atSeconds(request, times(first_s, first_s + part_s, MOST_ROWS), ["geodetic"]), signal);
  }
  return { ends, rows, track, step_s, sparse, mean: await meanElements(request, rows, signal) };
}

/** Mean elements at some of the rows, or null where the orbit has none. */
async function meanElements(request, rows, signal) {
  if (rows.keplerian.eccentricity.some((each) => each >= 1)) return null;
  const picked = new Set(times(0, rows.elapsed_s.length - 1, MEAN_ROWS).map((row) => rows.elapsed_s[Math.round(row)]));
  const mean = await ask(PATH, atSeconds(request, [...picked], ["mean_keplerian"]), signal);
  return mean.epochs.length ? mean : null;
}
