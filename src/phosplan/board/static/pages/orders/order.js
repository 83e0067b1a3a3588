// Says what the server tells of an order, and holds the words and the rights that the page's parts share.

import { useBoard } from "../../core/board.js";
import { amount, label } from "../../core/format.js";
import { usePlan } from "../../core/plan.js";

/**
 * @typedef {"on_time" | "late" | "unserved" | "deferred" | "dropped"} Status
 *
 * @typedef {object} Order
 * @property {string} order_id
 * @property {Status} status
 * @property {string} product
 * @property {{ product: string, quantity: number }[]} products
 * @property {number | null} quantity
 * @property {number} priority
 * @property {number | null} date  When it is due, or when a truck arrives.
 * @property {number | null} earliest
 * @property {number | null} ready
 * @property {number | null} slack_hours
 * @property {string | null} reason
 * @property {string[]} plants  Any one of these may change it.
 *
 * @typedef {object} OrderForm  What this planner's orders have.
 * @property {string} noun
 * @property {string} unit
 * @property {boolean} has_due_dates
 * @property {string} date_column
 * @property {boolean} has_earliest
 * @property {boolean} has_several_products
 * @property {string[]} delivery_plants  Those of the user's plants at which an order can be wanted.
 * @property {{ product: string, plants: string[] }[]} products
 */

/** @type {{ status: Status, title: string, tone: import("../../ui/feedback.js").Tone, meaning: string }[]} */
export const STATUSES = [
  { status: "unserved", title: "Unserved", tone: "bad", meaning: "Due within the plan, and left out" },
  { status: "late", title: "Late", tone: "warning", meaning: "Ready after it is due" },
  { status: "on_time", title: "On time", tone: "good", meaning: "Ready when it is due" },
  { status: "deferred", title: "Deferred", tone: "neutral", meaning: "Left to a later plan" },
  { status: "dropped", title: "Dropped", tone: "neutral", meaning: "Taken out by a planner" },
];

/** @param {OrderForm} form */
export const dateTitle = (form) => (form.has_due_dates ? "Due" : label(form.date_column));

/** @param {OrderForm} form */
export const quantityTitle = (form) => (form.unit ? `Quantity (${form.unit})` : "Quantity");

/** @param {string} noun */
export const withArticle = (noun) => `${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`;

/**
 * Writes a duration in hours, or in days if it is long or the plan is in whole days.
 * @param {number} hours
 * @param {boolean} daily
 */
export function duration(hours, daily) {
  if (!daily && Math.abs(hours) < 48) return `${amount(Math.round(10 * hours) / 10)} h`;
  const days = Math.round(hours / 2.4) / 10;
  return `${amount(days)} ${Math.abs(days) === 1 ? "day" : "days"}`;
}

/** Says whether the user may change a row that belongs to some plants, and switches to one of those before they do. */
export function useRowRights() {
  const { plan, plants, showPlants } = usePlan();
  const { role } = useBoard().user;
  const ownOf = (/** @type {string[]} */ owners) => owners.filter((plant) => plan.own.includes(plant));
  return {
    mayChange: (/** @type {string[]} */ owners) => role !== "viewer" && ownOf(owners).length > 0,
    showPlantOf(/** @type {string[]} */ owners) {
      const [first] = ownOf(owners);
      if (first === undefined || owners.some((plant) => plants.includes(plant))) return;
      showPlants(role === "plant_planner" ? [first] : [...plants, first]);
    },
  };
}
