// Chooses the ticks of the chart's time axis: round times on the plant's clock, as many as there is room to label.

import { clock } from "./store.js";

const MINUTE = 60_000, DAY = 1440 * MINUTE;
const STEPS = [5, 15, 30, 60, 180, 360, 720, 1440, 2880, 10080, 20160, 43200, 131400].map((minutes) => minutes * MINUTE);
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

// Returns the time that the plant's clock shows at an instant, in milliseconds as if that clock were in UTC.
const wall = (time, zone) => Date.parse(`${clock(time, zone, false).replace(" ", "T")}Z`);

// Returns each tick's time and label, for an axis of `width` pixels between two times in milliseconds.
export function ticks(from, to, width, { zone, daily }) {
  const least = Math.max(((to - from) / width) * 62, daily ? DAY : 0);
  const step = STEPS.find((each) => each >= least) ?? STEPS.at(-1);
  const unit = Math.min(step, DAY), found = [];
  for (let local = Math.floor(wall(from, zone) / unit) * unit; local <= wall(to, zone); local += unit) {
    const date = new Date(local);
    if (!isRound(date, step)) continue;
    const guess = local - (wall(local, zone) - local);
    found.push({ time: guess - (wall(guess, zone) - local), label: label(date, step, found.length < 2) });
  }
  return found;
}

// Says whether a date gets a tick. Steps of weeks fall on Mondays, and those of months on the first.
function isRound(date, step) {
  if (step >= 30 * DAY) return date.getUTCDate() === 1 && (step === 30 * DAY || date.getUTCMonth() % 3 === 0);
  // 5 January 1970 was a Monday.
  return step <= DAY || (date - 4 * DAY) % step === 0;
}

// Returns a tick's two rows of text. With `leads`, a time of day shows its date even if it is not midnight.
function label(date, step, leads) {
  const day = `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
  if (step >= 30 * DAY) return `${MONTHS[date.getUTCMonth()]}\n${date.getUTCFullYear()}`;
  if (step >= DAY) return `${WEEKDAYS[date.getUTCDay()]}\n${day}`;
  return `${date.toISOString().slice(11, 16)}\n${leads || date % DAY === 0 ? day : ""}`;
}
