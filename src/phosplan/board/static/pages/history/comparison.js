// Compares an earlier plan with the latest, by their key figures and by the work that differs.

import { amount, BROWSER_CLOCK, label, when } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlanner } from "../../core/plan.js";
import { Loaded } from "../../ui/feedback.js";
import { Table } from "../../ui/table.js";
import { runTitle } from "./outcomes.js";

/** @typedef {import("../../ui/table.js").Column} Column */
/** @typedef {import("./outcomes.js").Run} Run */

/** @type {Column[]} */
const FIGURE_COLUMNS = [
  { title: "Figure", show: (row) => (row.unit ? `${row.label} (${row.unit})` : row.label) },
  { title: "Earlier", show: (row) => row.one, numeric: true },
  { title: "Latest", show: (row) => row.other, numeric: true },
  { title: "Difference", show: difference, numeric: true },
];

/** @param {{ one: number | null, other: number | null }} figure */
function difference({ one, other }) {
  const text = one === null || other === null ? "" : amount(other - one, true);
  return text === "0" ? html`<span class="muted">same</span>` : html`<b>${text}</b>`;
}

/** @param {{ earlier: Run, latest: Run }} props */
export function Comparison({ earlier, latest }) {
  const request = useRequest(`${usePlanner().path}/comparison`, { one: earlier.id, other: latest.id });
  const tables = (/** @type {{ figures: any[], changes: any[], count: number }} */ { figures, changes, count }) => {
    const known = figures.filter(({ one, other }) => one !== null || other !== null);
    return html`
      <div class="compared-figures"><${Table} label="Key figures" columns=${FIGURE_COLUMNS} rows=${known} /></div>
      <h3>Work that differs: ${count ? amount(count) : "none"}</h3>
      ${count > changes.length && html`<p class="muted">Only the first ${amount(changes.length)} can be listed.</p>`}
      ${count > 0 && html`<${Changes} rows=${changes} />`}
    `;
  };
  return html`
    <section class="card">
      <h2>What has changed</h2>
      <p class="muted">Earlier: ${runTitle(earlier)}. Latest: ${runTitle(latest)}.</p>
      <${Loaded} request=${request}>${tables}<//>
    </section>
  `;
}

/** @param {{ rows: any[] }} props */
function Changes({ rows }) {
  const { plan, planner } = usePlanner();
  // Work that is planned in whole days starts at midnight on the plant's clock.
  const clock = plan ? { zone: plan.plant_zone, daily: plan.clock.daily } : BROWSER_CLOCK;
  const time = (/** @type {string} */ title, /** @type {string} */ name) =>
    /** @type {Column} */ ({ title, value: (row) => row[name], show: (row) => row[name] && when(row[name], clock) });
  /** @type {Column[]} */
  const columns = [
    { title: "Work", value: (row) => row.work_id },
    { title: "Change", value: (row) => label(row.change) },
    { title: `${planner.labels.place} before`, value: (row) => row.was_at },
    { title: `${planner.labels.place} now`, value: (row) => row.is_at },
    time("Start before", "was_start"),
    time("Start now", "start"),
    { title: "Hours later", value: (row) => row.shift_hours },
  ];
  return html`<${Table} label="Work that differs" columns=${columns} rows=${rows} />`;
}
