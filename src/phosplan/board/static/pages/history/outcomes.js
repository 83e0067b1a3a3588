// Words how a run has ended.

import { planTitle } from "../../core/format.js";

/**
 * @typedef {object} Run  A row of `GET /plans/PLANNER/runs`.
 * @property {string} id
 * @property {string} status
 * @property {number | null} objective
 * @property {number} errors
 * @property {number} warnings
 * @property {string} message
 * @property {string} notes
 * @property {number} finished_at
 * @property {boolean} imported
 */

/** @type {Record<string, string>} */
const FAILURES = {
  infeasible: "No plan is possible",
  no_plan: "No plan found in time",
  invalid_input: "Errors in the export",
  unreadable: "Cannot be read",
};

/** @param {Run} run */
export const hasPlan = (run) => run.status === "optimal" || run.status === "feasible";

/** @param {Run} run */
export const runTitle = (run) => planTitle(run.finished_at).replace("plan", hasPlan(run) ? "plan" : "run");

/**
 * Returns the tone and the words of a run's badge.
 * @param {Run} run
 * @param {string | undefined} latest  The id of the latest plan.
 * @returns {[import("../../ui/feedback.js").Tone, string]}
 */
export function outcomeOf(run, latest) {
  if (!hasPlan(run)) return ["bad", FAILURES[run.status] ?? "Failed"];
  return run.id === latest ? ["good", "Latest plan"] : ["neutral", "Earlier plan"];
}
