// Asks for a prediction at the rows that its plots need.

import { Problem, ask } from "./client.js";
import { clockStep } from "./ticks.js";

const PATH = "v1/propagate";
const [FEWEST_ROWS, MOST_ROWS] = [1500, 6000];
const TRACK_REVOLUTIONS = 20; // more would only fill the map
const GOLDEN = (Math.sqrt(5) - 1) / 2;

const atSeconds = ({ stop, ...request }, seconds) => ({ ...request, at: { seconds } });

/** Rows from `first_s` to `last_s`. Uneven ones cannot beat against the period and draw waves that are not there. */
function times(first_s, last_s, count, uneven) {
  const shift = (row) => (uneven && row && row < count ? 0.9 * (((row * row * GOLDEN) % 1) - 0.5) : 0);
  const share = (row) => (row + shift(row)) / count;
  return Array.from({ length: count + 1 }, (_, row) => first_s * (1 - share(row)) + last_s * share(row));
}

/**
 * `ends` holds the start and the stop, which tell the span and the revolutions in it. `rows` covers that span, and
 * `track` as much of it as suits a map: the start, or the end if the satellite comes down.
 */
export async function samplePrediction(request, signal) {
  const ends = await ask(PATH, { ...request, include: ["keplerian"] }, signal);
  if (!ends.epochs.length) throw new Problem("The satellite has come down by the orbit’s epoch, so there is nothing to draw.");
  const [span_s, revolutions] = [ends.elapsed_s.at(-1), Math.abs(ends.revolutions.at(-1))];
  const eccentricity = Math.max(...ends.keplerian.eccentricity);
  const count = Math.min(Math.max(360 * revolutions, FEWEST_ROWS), MOST_ROWS);
  const step_s = clockStep(Math.max(Math.abs(span_s) / count, 0.001));
  const sparse = count < 12 * revolutions;
  // Steps of equal time would jump across the perigee of an eccentric orbit.
  const byAngle = eccentricity > 0.2 && eccentricity < 1 && revolutions > 0.5;
  const step = byAngle ? { revolutions: 1 / Math.floor(count / revolutions) } : { seconds: step_s };
  // Rows count against the service's limit up to the stop, however soon the satellite comes down.
  const stop = ends.status === "reentered" ? { seconds: 1.01 * span_s || step_s } : request.stop;
  const spaced = sparse ? atSeconds(request, times(0, span_s, count, true)) : { ...request, stop, step };
  const include = ["geodetic", "keplerian", ...(eccentricity < 1 ? ["mean_keplerian"] : [])];
  const rows = await ask(PATH, { ...spaced, include }, signal);
  let track = rows;
  if (revolutions > TRACK_REVOLUTIONS) {
    const part_s = (span_s * TRACK_REVOLUTIONS) / revolutions;
    const first_s = ends.status === "reentered" ? span_s - part_s : 0;
    track = await ask(PATH, { ...atSeconds(request, times(first_s, first_s + part_s, MOST_ROWS)), include: ["geodetic"] }, signal);
  }
  return { ends, rows, track, step_s, sparse };
}
