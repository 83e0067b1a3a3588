// Writes numbers, times and names as a planner reads them.

/** @typedef {{ zone: string, daily: boolean }} Clock  The time zone of a plan, and whether it is in whole days. */

/** @type {Clock} */
export const BROWSER_CLOCK = { zone: Intl.DateTimeFormat().resolvedOptions().timeZone, daily: false };
const DAY = 86_400_000;
/** @type {Map<string, Intl.DateTimeFormat>} */
const formats = new Map();

/**
 * Writes a number with fewer decimals the larger it is. With `signed`, a rise has a plus.
 * @param {number} value
 */
export function amount(value, signed = false) {
  const size = Math.abs(value);
  const maximumFractionDigits = size >= 1000 ? 0 : size < 1 ? 3 : 2;
  return value.toLocaleString("en", { maximumFractionDigits, signDisplay: signed ? "exceptZero" : "negative" });
}

/**
 * Writes a count with its noun, as in "1 order" and "3 orders".
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun, plural = `${noun}s`) => `${amount(count)} ${count === 1 ? noun : plural}`;

/**
 * Turns a name into a label: "ore_order_id" becomes "Ore order".
 * @param {string} name
 */
export function label(name) {
  const words = name.replace(/_id$/, "").replaceAll("_", " ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/**
 * Names the settings and their choices in a text as the form for them does. A column keeps its name in the user's own file.
 * @param {string} text
 * @param {{ name: string, choices: (string | number)[] }[]} settings
 */
export function withSettingLabels(text, settings) {
  const names = settings.flatMap(({ name, choices }) => [name, ...choices]);
  return text.replace(/\w+_\w+/g, (word) => (names.includes(word) ? `“${label(word)}”` : word));
}

/**
 * Formats a time in a zone. The formats are kept, since making one takes far longer than using it.
 * @param {number} time In milliseconds since 1970, as all times on the page are.
 * @param {string} timeZone
 * @param {Intl.DateTimeFormatOptions} options
 */
export function formatTime(time, timeZone, options, locale = "en-GB") {
  const key = JSON.stringify([locale, timeZone, options]);
  const format = formats.get(key) ?? new Intl.DateTimeFormat(locale, { timeZone, ...options });
  formats.set(key, format);
  return format.format(time);
}

/**
 * Writes a time like "Mon 4 Jan 06:00", or only the day if the plan is in whole days.
 * @param {number} time
 * @param {Clock} clock
 */
export function when(time, { zone, daily }) {
  const day = formatTime(time, zone, { weekday: "short", day: "numeric", month: "short" }).replace(",", "");
  return daily ? day : `${day} ${formatTime(time, zone, { timeStyle: "short" })}`;
}

/**
 * Writes a time like "2027-01-04T06:00" on the plant's clock, as a date picker and the API take it.
 * @param {number} time
 * @param {Clock} clock
 */
export function pickerValue(time, { zone, daily }) {
  const text = formatTime(time, zone, { dateStyle: "short", timeStyle: "short" }, "sv");
  return daily ? text.slice(0, 10) : text.replace(" ", "T");
}

/**
 * Names a plan by when it was published: "Today's plan of 06:10", "Monday's plan of 06:10" or "The plan of …".
 * @param {number} time
 */
export function planTitle(time) {
  const { zone } = BROWSER_CLOCK;
  const day = (/** @type {number} */ moment) => pickerValue(moment, { zone, daily: true });
  if (Math.abs(Date.now() - time) > 6 * DAY) return `The plan of ${when(time, BROWSER_CLOCK)}`;
  const name = day(time) === day(Date.now()) ? "Today" : formatTime(time, zone, { weekday: "long" });
  return `${name}'s plan of ${formatTime(time, zone, { timeStyle: "short" })}`;
}
