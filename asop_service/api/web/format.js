// Numbers, times and angles as they are shown.

export const DAY_S = 86400;
export const YEAR_S = 365.25 * DAY_S;

const withMinus = (text) => text.replace(/^-(?=[0.]*$)/, "").replaceAll("-", "−");

export const fixed = (value, decimals) => withMinus(value.toFixed(decimals));
export const rounded = (value, digits = 3) => withMinus(String(Number(value.toPrecision(digits))));
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

export function duration(seconds) {
  const units = [
    [YEAR_S, "years"],
    [DAY_S, "days"],
    [3600, "h"],
    [60, "min"],
  ];
  const [size, unit] = units.find(([each]) => Math.abs(seconds) >= 2 * each) ?? [1, "s"];
  return `${rounded(seconds / size)} ${unit}`;
}

export function distance(metres) {
  if (metres >= 1000) return `${rounded(metres / 1000, 2)} km`;
  if (metres >= 0.01) return `${rounded(metres, 2)} m`;
  return metres >= 1e-5 ? `${rounded(metres * 1000, 2)} mm` : "< 0.01 mm";
}

/** An ISO 8601 epoch cut to the "day", "minute" or "second". It stays text, so a leap second keeps its label. */
export const epochText = (epoch, to = "second") =>
  epoch.slice(0, { day: 10, minute: 16, second: 19 }[to]).replace("T", " ");

/** Milliseconds on a calendar with no leap seconds, which is near enough to place an axis's ticks. */
export const calendarMs = (epoch) => Date.parse(`${epoch.slice(0, 16)}Z`) + 1000 * parseFloat(epoch.slice(17));

const bearing = (positive, negative) => (degrees, decimals) => {
  const size = Math.abs(degrees).toFixed(decimals);
  return `${size}°${Number(size) % 180 ? (degrees > 0 ? positive : negative) : ""}`;
};
export const latitude = bearing("N", "S");
export const longitude = bearing("E", "W");
