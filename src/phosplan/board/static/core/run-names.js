// Keeps the ids of runs off the page, also where a stored text has one.

import { BROWSER_CLOCK, when } from "./format.js";

const RUN = /(?:\b(the) (?:(\w+ )?(run|plan)) )?\b(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z-[0-9a-f]{6}\b/gi;

/**
 * Replaces each run's id in a text with words like "the run of Mon 4 Jan 06:00". An id begins with the run's start.
 * @param {string} text
 * @param {{ id: string, finished_at: number }[]} [runs]  These are named by their end, as their titles are.
 */
export function withoutRunIds(text, runs = []) {
  return text.replace(RUN, (found, the, planner, noun, year, month, day, hour, minute, second) => {
    const known = runs.find(({ id }) => found.endsWith(id));
    const time = known?.finished_at ?? Date.UTC(year, month - 1, day, hour, minute, second);
    return `${the ?? "the"} ${planner ?? ""}${noun ?? "run"} of ${when(time, BROWSER_CLOCK)}`;
  });
}
