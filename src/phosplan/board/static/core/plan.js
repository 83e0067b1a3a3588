// Gives the pages of one planner its latest plan, the user's draft of it, and the way to change that draft.

import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { amount } from "./format.js";
import { useRequest } from "./hooks.js";

/**
 * @typedef {{ words: string, cost: number | null, late_hours: number | null, conflict?: string }} Step
 *
 * @typedef {object} Draft
 * @property {string[]} plants
 * @property {Step[]} steps
 * @property {string[]} faults
 * @property {boolean} busy
 * @property {string} version
 * @property {string[]} resources
 *
 * @typedef {object} Plan  What `GET /plans/PLANNER` says.
 * @property {string} run
 * @property {number} published_at
 * @property {string[]} plants
 * @property {string[]} own
 * @property {number | null} cost
 * @property {number} now
 * @property {import("./format.js").Clock} clock
 * @property {string} plant_zone  The plant's own time zone, even if the plan is in whole days.
 * @property {Draft | null} draft
 *
 * @typedef {object} PlanView
 * @property {import("./board.js").Planner} planner
 * @property {string} path  The start of its routes, like "plans/PLANNER".
 * @property {Plan | null} plan  It is null before the planner's first plan.
 * @property {string} version  It changes whenever the plan or the draft does.
 * @property {string[]} plants  The plants that are shown in detail.
 * @property {(plants: string[]) => void} showPlants
 * @property {boolean} mayEdit  Whether the user may change the plants that are shown.
 * @property {string} busy  What is being done, or "".
 * @property {() => Promise<unknown>} reload
 * @property {(label: string, action: () => Promise<unknown>) => Promise<boolean>} act
 *   Runs an action while `label` is shown, then reloads the plan. It shows the text that the action returns, or why it
 *   was refused, and says whether it has succeeded.
 * @property {() => Promise<void>} beginEditing  Reserves the plants that are shown, unless the user has them.
 * @property {(change: object) => Promise<boolean>} change  Adds a change to the draft, which it begins if need be.
 */

export const PlanContext = createContext(/** @type {PlanView | null} */ (null));

/** Returns the view on a page that works before the first plan too. */
export const usePlanner = () => /** @type {PlanView} */ (useContext(PlanContext));

/** Returns the view on a page that needs a plan. */
export const usePlan = () => /** @type {PlanView & { plan: Plan }} */ (usePlanner());

/**
 * Loads a route of the planner's plan, such as "/orders", and again whenever the plan or the draft changes.
 * @param {string | null} route
 * @param {import("./api.js").Query} [query]
 */
export function usePlanRequest(route, query) {
  const { path, version } = usePlanner();
  return useRequest(route === null ? null : path + route, query, version);
}

/**
 * Says how a step changes the cost and the delay. What is not known is left out.
 * @param {Step} step
 * @param {import("./board.js").Planner} planner
 */
export function describeEffect(step, planner) {
  /** @type {[string | undefined, number | null, string][]} */
  const effects = [
    ["cost", step.cost, ""],
    [planner.labels.delay, step.late_hours, " h"],
  ];
  return effects
    .flatMap(([name, value, unit]) => {
      if (value === null) return [];
      return [`${name} ${amount(value, true) === "0" ? "unchanged" : amount(value, true) + unit}`];
    })
    .join(", ");
}
