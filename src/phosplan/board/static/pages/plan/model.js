// Describes what the server says of the chart, and arranges it by row and by work item.

import { when } from "../../core/format.js";

/**
 * @typedef {object} Work  Its place, quantity and pin are given only for the plants that are shown in detail.
 * @property {string} order
 * @property {string} product
 * @property {string} plant
 * @property {number} start
 * @property {number} end  In a plan of whole days, the start of its last day.
 * @property {string} [place]
 * @property {number} [quantity]
 * @property {boolean} [pinned]
 * @property {[string, string][]} [facts]  What else there is to say of it, each with its label.
 * @property {string} [place_noun]  What its place is called, if that is not the planner's usual word.
 *
 * @typedef {{ measure: string, value: number, lowest: number | null, highest: number | null, target: number | null, extremes: [number, number] | null }} Grade
 * @typedef {{ lowest: [number, number][], highest: number | null }} StockLimits
 *
 * @typedef {object} Chart  What `GET /plans/PLANNER/chart` says.
 * @property {number} start
 * @property {number} end
 * @property {number} now
 * @property {number} present
 * @property {number} period
 * @property {string} zone
 * @property {boolean} daily
 * @property {Record<string, string>} legend
 * @property {Record<string, string>} colours
 * @property {string[]} rows
 * @property {[number, number, number, string, string, string, string, string][]} bars
 * @property {Record<string, Work>} work
 * @property {string[]} late_work
 * @property {[string, string][]} orders
 * @property {string} order_noun
 * @property {string[]} resources
 * @property {boolean} shows_alerts
 * @property {string[]} alerts
 * @property {string[]} alert_orders
 * @property {string[]} stock_items
 * @property {Record<string, StockLimits>} stock_limits
 * @property {Record<string, Grade[]>} grades
 *
 * @typedef {object} Bar
 * @property {number} index  Its place in the model's `bars`.
 * @property {string} row
 * @property {number} start
 * @property {number} end
 * @property {string} kind
 * @property {string} work  The id of its work item, or "".
 * @property {string} colourName  The product or the order whose colour it has.
 * @property {string} label
 * @property {string} note
 * @property {boolean} isWork  Whether it shows a work item itself, and so can be selected.
 * @property {boolean} isLate
 *
 * @typedef {{ name: string, bars: Bar[], workBars: Bar[], isByProduct: boolean }} Row
 * @typedef {{ chart: Chart, rows: Row[], bars: Bar[], barsOfWork: Map<string, Bar[]> }} Model
 *
 * @typedef {{ id: string, order: string, product: string, start: number }} WorkReference
 */

// The kinds of bar, from back to front. A stop covers the work that it interrupts.
const LAYERS = "window due preparation under_way virtual work loading changeover closed stop slow waiting late".split(
  " ",
);

/**
 * @param {Chart} chart
 * @returns {Model}
 */
export function buildModel(chart) {
  const late = new Set(chart.late_work);
  /** @type {Row[]} */
  const rows = chart.rows.map((name) => ({ name, bars: [], workBars: [], isByProduct: false }));
  /** @type {Model["barsOfWork"]} */
  const barsOfWork = new Map();
  const bars = chart.bars.map(([number, start, end, kind, work, colourName, text, note], index) => {
    const row = /** @type {Row} */ (rows[number]);
    const isWork = Object.hasOwn(chart.work, work) && kind !== "due";
    // A ship's cargoes are often narrow, so only the last has the sign.
    const isLate = isWork && late.has(work) && (kind !== "loading" || end === workOf(chart, work).end);
    const label = text || (isWork ? work : "");
    const bar = { index, row: row.name, start, end, kind, work, colourName, label, note, isWork, isLate };
    row.bars.push(bar);
    row.isByProduct ||= kind === "virtual";
    if (isWork) barsOfWork.set(work, [...(barsOfWork.get(work) ?? []), bar]);
    return bar;
  });
  for (const row of rows) {
    row.bars.sort((a, b) => LAYERS.indexOf(a.kind) - LAYERS.indexOf(b.kind) || a.start - b.start);
    row.workBars = row.bars.filter((bar) => bar.isWork).sort((a, b) => a.start - b.start);
  }
  return { chart, rows, bars, barsOfWork };
}

/**
 * Returns the work item of an id that the chart is known to have.
 * @param {Chart} chart
 * @param {string} id
 */
export const workOf = (chart, id) => /** @type {Work} */ (chart.work[id]);

/**
 * Returns what is needed to find a work item again in a later chart.
 * @param {Chart} chart
 * @param {string} id
 * @returns {WorkReference}
 */
export function referTo(chart, id) {
  const { order, product, start } = workOf(chart, id);
  return { id, order, product, start };
}

/**
 * Returns the id that a work item has now, or null if it is gone. A move can change its id, and give the old one to
 * other work, so work for an order is known by that order, its product and about when it starts.
 * @param {Chart} chart
 * @param {WorkReference} reference
 */
export function findWork(chart, { id, order, product, start }) {
  if (!order) return Object.hasOwn(chart.work, id) ? id : null;
  const alike = Object.entries(chart.work).filter(([, work]) => work.order === order && work.product === product);
  return nearest(alike, ([name, work]) => Math.abs(work.start - start) + Number(name !== id))?.[0] ?? null;
}

/**
 * Returns the item whose distance is least.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => number} distance
 * @returns {T | undefined}
 */
export function nearest(items, distance) {
  return items.length ? items.reduce((best, item) => (distance(item) < distance(best) ? item : best)) : undefined;
}

/**
 * Names a work item, like "4711 · DAP".
 * @param {Chart} chart
 * @param {string} id
 */
export const workTitle = (chart, id) => `${workOf(chart, id).order || id} · ${workOf(chart, id).product}`;

/**
 * Writes the time at which something ends. In a plan of whole days, that is the day which the given midnight closes.
 * @param {number} end
 * @param {Chart} chart
 */
export const whenEnding = (end, chart) => when(chart.daily ? end - 1 : end, chart);
