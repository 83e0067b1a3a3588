// Draws one printed list for the floor, which starts on a page of its own.

import { amount, formatTime, label, when } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";

/**
 * @typedef {object} Entry  One thing that a resource does, in one of the shifts in which it runs.
 * @property {string} plant
 * @property {string} resource
 * @property {number} shift_start
 * @property {number} shift_end
 * @property {string} kind
 * @property {string} activity
 * @property {number} start
 * @property {number} end
 * @property {string} order
 * @property {string} product
 * @property {number | null} quantity
 * @property {string} note
 *
 * @typedef {"resource" | "resource and shift" | "plant and shift"} Layout
 * @typedef {import("../../core/format.js").Clock} Clock
 */

const DAY = 86_400_000;

/**
 * @param {Entry[]} entries
 * @param {(entry: Entry) => unknown} key
 */
function groupBy(entries, key) {
  /** @type {Map<string, Entry[]>} */
  const groups = new Map();
  for (const entry of entries) {
    const name = JSON.stringify(key(entry));
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name)?.push(entry);
  }
  return [...groups.values()];
}

/**
 * Returns the entries of each list, with the resources in the order in which the chart has them.
 * @param {Entry[]} entries
 * @param {Layout} layout
 * @param {string[]} resources
 */
export function groupIntoSheets(entries, layout, resources) {
  const positions = new Map(resources.map((name, at) => [name, at]));
  const isByPlant = layout === "plant and shift";
  const sorted = entries.toSorted((a, b) => {
    const byResource = (positions.get(a.resource) ?? 0) - (positions.get(b.resource) ?? 0);
    const byShift = a.shift_start - b.shift_start || a.shift_end - b.shift_end;
    return a.plant.localeCompare(b.plant) || (isByPlant ? byShift || byResource : byResource || byShift);
  });
  return groupBy(sorted, (each) => [
    isByPlant ? each.plant : each.resource,
    layout !== "resource" && [each.shift_start, each.shift_end],
  ]);
}

/**
 * Writes a shift like "Mon 4 Jan, 06:00 to 14:00", or only its day if it is the whole day.
 * @param {Entry} entry
 * @param {Clock} clock
 */
function describeShift({ shift_start: start, shift_end: end }, { zone }) {
  const [from, to] = [start, end].map((time) => formatTime(time, zone, { timeStyle: "short" }));
  const day = when(start, { zone, daily: true });
  return from === "00:00" && to === "00:00" ? day : `${day}, ${from} to ${to}`;
}

/** @param {{ rows: [Entry, ...Entry[]], layout: Layout, floor: import("./page.js").Floor, publishedAt: number }} props */
export function Sheet({ rows, layout, floor: { nouns, other_nouns: others }, publishedAt }) {
  const { plan, planner } = usePlan();
  const [[first], { clock }] = [rows, plan];
  const nameOf = (/** @type {Entry} */ entry) => `${others[entry.resource] ?? nouns.resource} ${entry.resource}`;
  const subject = layout === "plant and shift" ? first.plant || label(planner.name) : nameOf(first);
  const title = layout === "resource" ? subject : `${subject}: ${describeShift(first, clock)}`;
  const headingOf = (/** @type {Entry} */ entry) =>
    layout === "resource" ? describeShift(entry, clock) : nameOf(entry);
  const hasOrders = rows.some((row) => row.order);
  const width = hasOrders ? 8 : 7;
  // The title is in the table's head, so that it is repeated if a list runs over a page.
  return html`
    <table class="floor-sheet" aria-label=${title}>
      <thead>
        <tr>
          <td colspan=${width}>
            <h3>${title}</h3>
            <p>${[label(planner.name), first.plant, describePlan(publishedAt, clock)].filter(Boolean).join(" · ")}</p>
          </td>
        </tr>
        <tr>
          <th scope="col">Start</th>
          <th scope="col">End</th>
          <th scope="col">What</th>
          ${hasOrders && html`<th scope="col">${label(nouns.order)}</th>`}
          <th scope="col">Product</th>
          <th scope="col" class="number">${planner.labels.quantity} in all${nouns.unit && ` (${nouns.unit})`}</th>
          <th scope="col" class="notes">Notes</th>
          <th scope="col">Done</th>
        </tr>
      </thead>
      ${groupBy(rows, headingOf).map(
        (group) => html`
          <tbody>
            ${
              layout !== "resource and shift" &&
              html`<tr class="group"><th scope="rowgroup" colspan=${width}>${group[0] && headingOf(group[0])}</th></tr>`
            }
            ${group.map((entry) => html`<${Row} entry=${entry} hasOrders=${hasOrders} clock=${clock} />`)}
          </tbody>
        `,
      )}
    </table>
  `;
}

/**
 * Names the plan by its date, since "today" means nothing on paper.
 * @param {number} publishedAt
 * @param {Clock} clock
 */
function describePlan(publishedAt, { zone, daily }) {
  const time = formatTime(publishedAt, zone, { dateStyle: "full", timeStyle: "short" });
  return `The plan published on ${time}${daily ? ` ${zone}` : ` · Times are in ${zone}`}`;
}

/** @param {{ entry: Entry, hasOrders: boolean, clock: Clock }} props */
function Row({ entry, hasOrders, clock }) {
  const { start, end, shift_start: opens, shift_end: closes } = entry;
  const remarks = [
    start < opens && "Began earlier.",
    end > closes && "Goes on afterwards.",
    end === start && "The plan sets no time aside for it.",
  ];
  return html`
    <tr class=${entry.product ? "work" : undefined}>
      <td>${when(start, clock)}</td>
      <td>${end > start && when(clock.daily ? end - DAY : end, clock)}</td>
      <td>${entry.activity}</td>
      ${hasOrders && html`<td>${entry.order}</td>`}
      <td>${entry.product}</td>
      <td class="number">${entry.quantity !== null && amount(entry.quantity)}</td>
      <td class="notes">${[entry.note, ...remarks].filter(Boolean).join(" ")}</td>
      <td><span class="tick-box"></span></td>
    </tr>
  `;
}
