// Writes what the user is told about a change to their draft.

import { ApiError, get, messageOf } from "../core/api.js";
import { counted } from "../core/format.js";
import { html } from "../core/html.js";
import { describeEffect } from "../core/plan.js";

/**
 * @typedef {object} MovedWork  A row of `GET draft/moved`. New work has no old place, and removed work no new one.
 * @property {string} work
 * @property {string | null} was_work
 * @property {string} order
 * @property {string} product
 * @property {string} plant
 * @property {string | null} was_place
 * @property {number | null} was_start
 * @property {string | null} place
 * @property {number | null} start
 */

const MOST_NAMES = 4;

/** @param {MovedWork} row */
export const workTitle = (row) => `${row.order || row.work} (${row.product})`;

/**
 * Says what an accepted change has done, and names the other work that it has moved.
 * @param {import("../core/plan.js").Step & { moved: number }} step
 * @param {{ work?: string }} change
 * @param {import("../core/board.js").Planner} planner
 */
export async function describeChange(step, change, planner) {
  const done = `${[step.words, describeEffect(step, planner)].filter(Boolean).join(": ")}.`;
  if (!step.moved) return done;
  /** @type {MovedWork[]} */
  const rows = await get(`plans/${planner.name}/draft/moved`).catch(() => []);
  const names = rows
    .filter((row) => row.was_work !== change.work)
    .slice(0, MOST_NAMES)
    .map(workTitle);
  const rest = step.moved - names.length;
  const list = rest > 0 ? [...names, counted(rest, "other")] : names;
  return `${done} This also moved ${new Intl.ListFormat("en-GB").format(list)}.`;
}

/**
 * Says why an action was refused, with a button for the nearest move that works if the server has found one.
 * @param {unknown} error
 * @param {(change: object) => unknown} onChange
 */
export function describeRefusal(error, onChange) {
  const nearest = error instanceof ApiError && error.answer?.nearest;
  if (!nearest) return messageOf(error);
  return html`
    <p>${messageOf(error)}</p>
    <button type="button" onClick=${() => onChange(nearest.change)}>Move it to ${nearest.words} instead</button>
  `;
}
