// Round times of the plant's clock, as many as can be labelled.

import { clock } from "./store.js";

const MINUTE = 60_000, DAY = 1440 * MINUTE;
const STEPS = [5, 15, 30, 60, 180, 360, 720, 1440, 2880, 10080, 20160, 43200, 131400].map((minutes) => minutes * MINUTE);
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

// A time as the plant's clock shows it, read as if that were UTC.
const wall = (time, zone) => Date.parse(`${clock(time, zone, false).replace(" ", "T")}Z`);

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

function isRound(date, step) {
  if (step >= 30 * DAY) return date.getUTCDate() === 1 && (step === 30 * DAY || date.getUTCMonth() % 3 === 0);
  // 5 January 1970 was a Monday.
  return step <= DAY || (date - 4 * DAY) % step === 0;
}

function label(date, step, leads) {
  const day = `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
  if (step >= 30 * DAY) return `${MONTHS[date.getUTCMonth()]}\n${date.getUTCFullYear()}`;
  if (step >= DAY) return `${WEEKDAYS[date.getUTCDay()]}\n${day}`;
  return `${date.toISOString().slice(11, 16)}\n${leads || date % DAY === 0 ? day : ""}`;
}
