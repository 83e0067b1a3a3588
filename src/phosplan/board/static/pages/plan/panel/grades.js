// Shows the grades of an order's product beside the limits and the target of its charter.

import { label } from "../../../core/format.js";
import { html } from "../../../core/html.js";
import { Badge } from "../../../ui/feedback.js";
import { Table } from "../../../ui/table.js";
import { useChart } from "../context.js";

/** @typedef {import("../model.js").Grade} Grade */

// A solver's rounding does not put a grade outside its charter.
const TOLERANCE = 1e-4;

/**
 * Writes a grade or a ratio with enough digits to tell it from its limit, as in 1.575 or 0.03855.
 * @param {number} value
 */
const amount = (value) => value.toLocaleString("en", { maximumSignificantDigits: value < 1000 ? 4 : 7 });

export function AllGrades() {
  const { chart, selection } = useChart();
  const products = new Map(chart.orders);
  return html`
    <p class="muted">The dot is the planned grade, green is what the charter allows, and the stroke is its target.</p>
    ${Object.entries(chart.grades).map(
      ([order, grades]) => html`
        <h3>
          <button type="button" class="link" onClick=${() => selection.selectOrder(order)}>
            ${label(chart.order_noun)} ${order} · ${products.get(order)}
          </button>
        </h3>
        <${Grades} grades=${grades} />
      `,
    )}
  `;
}

/** @param {{ grades: Grade[] }} props */
export function Grades({ grades }) {
  /** @type {import("../../../ui/table.js").Column[]} */
  const columns = [
    { title: "Grade", show: (grade) => grade.measure },
    { title: "Planned", show: showValue, numeric: true },
    { title: "Charter", show: (grade) => html`<${Gauge} grade=${grade} /><small>${describeCharter(grade)}</small>` },
  ];
  return html`<${Table} label="Grades" columns=${columns} rows=${grades} />`;
}

/** @param {Grade} grade */
function showValue({ value, lowest, highest, extremes }) {
  const [least, most] = extremes ?? [value, value];
  const slack = TOLERANCE * Math.max(Math.abs(value), 0.1);
  const fault = least < (lowest ?? least) - slack ? "Too low" : most > (highest ?? most) + slack ? "Too high" : "";
  return html`
    ${amount(value)} ${fault && html`<${Badge} tone="bad">${fault}<//>`}
    ${extremes && html`<br /><small>${amount(least)} to ${amount(most)} with margins</small>`}
  `;
}

/** @param {Grade} grade */
function describeCharter({ lowest, highest, target }) {
  const limits = [lowest !== null && `at least ${amount(lowest)}`, highest !== null && `at most ${amount(highest)}`];
  const range = lowest !== null && highest !== null ? [`${amount(lowest)} to ${amount(highest)}`] : limits;
  return [...range, target !== null && `target ${amount(target)}`].filter(Boolean).join(", ") || "no limits";
}

/** @param {{ grade: Grade }} props */
function Gauge({ grade: { value, lowest, highest, target } }) {
  const marks = [value, lowest ?? 0, highest ?? value, target ?? value];
  const [least, most] = [Math.min(...marks), Math.max(...marks)];
  const percent = (/** @type {number} */ grade) => (most > least ? 12 + (76 * (grade - least)) / (most - least) : 50);
  const allowed = {
    left: `${lowest === null ? 0 : percent(lowest)}%`,
    right: `${highest === null ? 0 : 100 - percent(highest)}%`,
  };
  return html`
    <div class="grade-gauge">
      <i class="allowed" style=${allowed} />
      ${target !== null && html`<i class="target" style=${{ left: `${percent(target)}%` }} />`}
      <i class="planned" style=${{ left: `${percent(value)}%` }} />
    </div>
  `;
}
