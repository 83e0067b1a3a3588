// Sets the published plan, the user's draft and the ticked scenarios side by side.

import { useState } from "preact/hooks";
import { amount, label, when } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Badge, Loaded } from "../../ui/feedback.js";
import { StateBadges } from "./scenario-list.js";

/**
 * @typedef {import("./page.js").PlanState & { kind: string, name: string }} Column
 * @typedef {{ label: string, unit: string, is_main: boolean, values: (number | null)[], best: number[] }} Figure
 * @typedef {{ count: number, rows: { id: string, cells: any[] }[] }} Differences
 * @typedef {{ plans: Column[], order_noun: string, figures: Figure[], orders: Differences, work: Differences }} Answer
 * @typedef {import("../../core/format.js").Clock} Clock
 */

const ROWS_AT_FIRST = 10;

/** @param {{ scenarios: import("./page.js").Scenario[] }} props */
export function Comparison({ scenarios }) {
  const { path, version } = usePlan();
  const versions = JSON.stringify([version, scenarios.map((each) => [each.name, each.version])]);
  const request = useRequest(`${path}/scenarios/comparison`, { scenario: scenarios.map(({ id }) => id) }, versions);
  return html`
    <section class="card scenario-comparison" aria-label="Side by side" aria-busy=${request.isLoading}>
      <h2>Side by side</h2>
      <${Loaded} request=${request}>${(/** @type {Answer} */ answer) => html`<${ComparisonTable} ...${answer} />`}<//>
    </section>
  `;
}

/** @param {Answer} props */
function ComparisonTable({ plans, order_noun: noun, figures, orders, work }) {
  const { clock } = usePlan().plan;
  const figureRows = (/** @type {boolean} */ isMain) =>
    figures
      .filter((each) => each.is_main === isMain)
      .map((each) => html`<${FigureRow} figure=${each} plans=${plans} />`);
  return html`
    <p class="muted">
      The difference from the published plan is in brackets. Only a plan that keeps all rules and serves the most${" "}
      ${noun}s can be the best.
      ${plans.some((each) => each.faults.length) && html`<br />A broken plan's figures, in italics, cannot be achieved. Running a scenario can mend it.`}
    </p>
    <table class="table" aria-label="The plans side by side">
      <thead>
        <tr><td></td>${plans.map((each) => html`<th scope="col">${each.name} <${StateBadges} state=${each} /></th>`)}</tr>
      </thead>
      <tbody>
        <tr><th scope="row">Changes</th>${plans.map((each) => html`<td><${Steps} plan=${each} /><${Faults} plan=${each} /></td>`)}</tr>
      </tbody>
      <${Group} title="Cost and service" plans=${plans}>${figureRows(true)}<//>
      <${Group} title="Key figures" plans=${plans}>${figureRows(false)}<//>
      <${DifferenceRows} title=${`${label(noun)}s that fare differently`} plans=${plans} differences=${orders}
        show=${(/** @type {any} */ order) => describeOrder(order, clock)} />
      <${DifferenceRows} title="Work that differs" plans=${plans} differences=${work}
        show=${(/** @type {any} */ item) => describeWork(item, clock)} />
    </table>
  `;
}

/** @param {{ title: string, plans: Column[], children: import("../../core/html.js").Children }} props */
function Group({ title, plans, children }) {
  return html`
    <tbody>
      <tr class="group"><th scope="rowgroup" colspan=${plans.length + 1}>${title}</th></tr>
      ${children}
    </tbody>
  `;
}

/** @param {{ plan: Column }} props */
function Faults({ plan: { faults } }) {
  if (!faults.length) return null;
  return html`<details><summary>What is broken</summary><ul>${faults.map((fault) => html`<li>${fault}</li>`)}</ul></details>`;
}

/** @param {{ plan: Column }} props */
function Steps({ plan: { steps } }) {
  if (!steps.length) return html`<span class="muted">None</span>`;
  const item = (/** @type {Column["steps"][0]} */ { words, conflict }) =>
    conflict ? html`<li><s>${words}</s> It is left out. ${conflict}</li>` : html`<li>${words}</li>`;
  return html`<ol>${steps.map(item)}</ol>`;
}

/** @param {{ figure: Figure, plans: Column[] }} props */
function FigureRow({ figure: { label, unit, values, best }, plans }) {
  const [published] = values;
  const cell = (/** @type {number | null} */ value, /** @type {number} */ at) => {
    if (value === null) return html`<td class="muted">–</td>`;
    const difference = amount(value - (published ?? value), true);
    return html`
      <td class=${best.includes(at) ? "best" : plans[at]?.faults.length ? "unsound" : undefined}>
        ${amount(value)} ${unit}${difference !== "0" && html` <span class="muted">(${difference})</span>`}${" "}
        ${best.includes(at) && html`<${Badge} tone="good">Best<//>`}
      </td>
    `;
  };
  return html`<tr><th scope="row">${label}</th>${values.map(cell)}</tr>`;
}

/** @param {{ title: string, plans: Column[], differences: Differences, show: (cell: any) => string }} props */
function DifferenceRows({ title, plans, differences: { count, rows }, show }) {
  const [limit, setLimit] = useState(ROWS_AT_FIRST);
  const shown = rows.slice(0, limit);
  const cells = (/** @type {any[]} */ values) =>
    values.map((value, at) => {
      if (plans[at]?.cost === null) return html`<td class="muted">–</td>`;
      const isSame = at > 0 && JSON.stringify(value) === JSON.stringify(values[0]);
      return isSame ? html`<td class="muted">As published</td>` : html`<td>${show(value)}</td>`;
    });
  const more = html`<button type="button" class="link" onClick=${() => setLimit(10 * limit)}>Show more</button>`;
  return html`
    <${Group} title=${`${title}: ${count ? amount(count) : "none"}`} plans=${plans}>
      ${shown.map((row) => html`<tr key=${row.id}><th scope="row">${row.id}</th>${cells(row.cells)}</tr>`)}
      ${
        count > shown.length &&
        html`<tr><td colspan=${plans.length + 1}>The first ${amount(shown.length)} are shown. ${rows.length > limit && more}</td></tr>`
      }
    <//>
  `;
}

/**
 * @param {{ status: string, end: number | null, late_hours: number } | null} order
 * @param {Clock} clock
 */
function describeOrder(order, clock) {
  if (!order) return "Not ordered";
  if (order.status === "unserved") return "Unserved";
  if (order.status === "deferred") return "Left to a later plan";
  const status = order.status === "late" ? `${amount(order.late_hours)} h late` : "On time";
  return order.end === null ? status : `${status}, complete ${when(order.end, clock)}`;
}

/**
 * @param {{ place: string, start: number, end: number } | null} item
 * @param {Clock} clock
 */
function describeWork(item, clock) {
  return item ? `${item.place}: ${when(item.start, clock)} to ${when(item.end, clock)}` : "Not planned";
}
