// Chooses the ticks of the time axis: round times on the plant's clock, as many as there is room to label.
// A "wall time" is what that clock shows, in milliseconds as if the clock were in UTC.

import { formatTime, pickerValue } from "../../../core/format.js";

/** @typedef {{ time: number, title: string, detail: string }} Tick */

export const MINUTE = 60_000;
export const DAY = 1440 * MINUTE;
const [MONTH, QUARTER] = [30 * DAY, 91 * DAY];
const MINUTE_STEPS = [1, 5, 15, 30, 60, 180, 360, 720].map((minutes) => minutes * MINUTE);
const STEPS = [...MINUTE_STEPS, DAY, 2 * DAY, 7 * DAY, 14 * DAY, MONTH, QUARTER];
const FIRST_MONDAY = Date.UTC(1970, 0, 5);
const LABEL_PIXELS = 52;

/**
 * Returns the shortest round length of time that is at least this long.
 * @param {number} least
 */
export const roundStep = (least) => STEPS.find((step) => step >= least) ?? QUARTER;

/**
 * @param {number} time
 * @param {string} zone
 */
export const wallTime = (time, zone) => Date.parse(`${pickerValue(time, { zone, daily: false })}Z`);

/**
 * Returns the instants at which the clock shows a wall time: two in the hour that is repeated, and none in the hour
 * that is skipped. With `orNext`, a skipped time gives the instant that it would have been without the change.
 * @param {number} wall
 * @param {string} zone
 */
export function instantsAt(wall, zone, orNext = false) {
  const guesses = [...new Set([wall - DAY, wall + DAY].map((time) => wall - (wallTime(time, zone) - time)))];
  const found = guesses.filter((time) => wallTime(time, zone) === wall);
  return found.length || !orNext ? found : guesses.slice(0, 1);
}

/**
 * @param {import("./use-time-range.js").Scale} scale
 * @param {import("../../../core/format.js").Clock} clock
 * @returns {Tick[]}
 */
export function listTicks({ from, to, width }, { zone, daily }) {
  const step = roundStep(Math.max(((to - from) / width) * LABEL_PIXELS, daily ? DAY : 0));
  const unit = Math.min(step, DAY);
  // An hour more at each end, since the clock may be put back within the range.
  const [first, last] = [wallTime(from, zone) - 60 * MINUTE, wallTime(to, zone) + 60 * MINUTE];
  const found = [];
  for (let wall = Math.floor(first / unit) * unit; wall <= last; wall += unit) {
    if (!isRound(wall, step)) continue;
    const times = instantsAt(wall, zone, step >= DAY);
    const isRepeated = times.length > 1 && step < DAY;
    found.push(...times.slice(0, isRepeated ? 2 : 1).map((time) => ({ time, wall, isRepeated })));
  }
  return found
    .filter(({ time }) => from <= time && time <= to)
    .sort((a, b) => a.time - b.time)
    .map(({ time, wall, isRepeated }, number) => {
      const [title, detail] = tickLabel(wall, step, number === 0);
      return { time, title, detail: isRepeated ? utcOffset(wall - time) : detail };
    });
}

/**
 * Says whether a wall time gets a tick. Steps of weeks fall on Mondays, and those of months on the first.
 * @param {number} wall
 * @param {number} step
 */
function isRound(wall, step) {
  const date = new Date(wall);
  if (step >= MONTH) return date.getUTCDate() === 1 && (step === MONTH || date.getUTCMonth() % 3 === 0);
  return step <= DAY || (wall - FIRST_MONDAY) % step === 0;
}

/**
 * Returns a tick's two lines. A time of day has its date only at midnight and on the first tick.
 * @param {number} wall
 * @param {number} step
 * @param {boolean} isFirst
 * @returns {[string, string]}
 */
function tickLabel(wall, step, isFirst) {
  const write = (/** @type {Intl.DateTimeFormatOptions} */ options) => formatTime(wall, "UTC", options);
  const day = write({ day: "numeric", month: "short" });
  if (step >= MONTH) return [write({ month: "short" }), write({ year: "numeric" })];
  if (step >= DAY) return [write({ weekday: "short" }), day];
  return [write({ timeStyle: "short" }), isFirst || wall % DAY === 0 ? day : ""];
}

/** @param {number} offset */
const utcOffset = (offset) => `UTC${offset < 0 ? "−" : "+"}${Math.abs(offset) / (60 * MINUTE)}`;
