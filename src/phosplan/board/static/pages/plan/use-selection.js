// Holds what the user has selected or searched for, and finds the work that belongs to it.

import { useMemo, useRef, useState } from "preact/hooks";
import { useRequest } from "../../core/hooks.js";
import { usePlan } from "../../core/plan.js";
import { findWork, referTo } from "./model.js";

/**
 * @typedef {object} Choice  It has one of `work`, `order`, `colourName` and `text`.
 * @property {import("./model.js").WorkReference} [work]
 * @property {string} [order]
 * @property {string} [colourName]  An entry of the legend.
 * @property {string} [text]  A part of an order's or a product's name.
 * @property {boolean} [reveal]  Whether the chart moves to show it.
 *
 * @typedef {import("./model.js").Work & { work: string, direction: string }} Link
 * @typedef {{ order: string, status: string, due: number | null, late_hours: number, reason: string }} OrderStatus
 *
 * @typedef {object} Trace  What `GET /plans/PLANNER/trace` says.
 * @property {string[]} orders
 * @property {OrderStatus[]} statuses
 * @property {Link[]} links
 * @property {{ level: number, item: string, quantity: number }[]} recipe
 * @property {Record<string, any>[]} chain
 * @property {string[]} places
 * @property {string[]} modes  The one that the work has is first.
 */

/**
 * @param {import("./model.js").Model} model
 * @param {boolean} isChanging  Whether the server may have a newer plan than the chart shows.
 */
export function useSelection(model, isChanging) {
  const { chart } = model;
  const { path } = usePlan();
  const [choice, choose] = useState(/** @type {Choice | null} */ (null));
  const work = useMemo(() => (choice?.work ? findWork(chart, choice.work) : null), [chart, choice]);
  const order = choice?.order ?? null;
  // A move can change the ids of work, so a new trace waits for the new chart. The one that is shown stays.
  const traced = useRef(/** @type {string | null} */ (null));
  if (!isChanging) traced.current = work;
  const isTraceable = order || (work && work === traced.current);
  const request = useRequest(isTraceable ? `${path}/trace` : null, { work, order }, chart);
  const trace = /** @type {Trace | null} */ (request.data);
  const related = useMemo(() => findRelated(model, choice, work, trace), [model, choice, work, trace]);

  /** @param {string} id */
  function selectWork(id, reveal = false) {
    choose(Object.hasOwn(chart.work, id) ? { work: referTo(chart, id), reveal } : { text: id });
  }

  /**
   * Selects the order or the work item of this name, or else all work whose order or product contains the text.
   * @param {string} typed
   */
  function search(typed) {
    const text = typed.trim();
    const isNamed = (/** @type {string} */ name) => name.toLowerCase() === text.toLowerCase();
    const [order, id] = [chart.orders.find(([name]) => isNamed(name))?.[0], Object.keys(chart.work).find(isNamed)];
    if (id) selectWork(id, true);
    else if (order) selectOrder(order);
    else choose(text ? { text, reveal: true } : null);
  }

  /**
   * An order that is made in one piece is selected as that piece, so that it can be moved at once.
   * @param {string} order
   */
  function selectOrder(order) {
    const [only, ...others] = Object.keys(chart.work).filter((id) => chart.work[id]?.order === order);
    if (only && !others.length) selectWork(only, true);
    else choose({ order, reveal: true });
  }

  return { choice, work, order, request, trace, related, choose, selectWork, selectOrder, search };
}

/**
 * Returns the ids of the work that belongs to the choice, or null if there is no choice.
 * @param {import("./model.js").Model} model
 * @param {Choice | null} choice
 * @param {string | null} work
 * @param {Trace | null} trace
 */
function findRelated({ chart, bars }, choice, work, trace) {
  if (choice?.colourName) {
    return new Set(bars.filter((bar) => bar.isWork && bar.colourName === choice.colourName).map((bar) => bar.work));
  }
  if (choice?.text) {
    const text = choice.text.toLowerCase();
    const found = Object.entries(chart.work).filter(([id, { order, product }]) =>
      `${order || id} ${product}`.toLowerCase().includes(text),
    );
    return new Set(found.map(([id]) => id));
  }
  if (!work && !trace) return null;
  return new Set([...(work ? [work] : []), ...(trace?.links.map((link) => link.work) ?? [])]);
}
