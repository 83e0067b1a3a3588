// Lists the errors and warnings in a run's input.

import { counted, label, pickerValue, withSettingLabels } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlanner } from "../../core/plan.js";
import { withoutRunIds } from "../../core/run-names.js";
import { Badge, Loaded } from "../../ui/feedback.js";
import { Table } from "../../ui/table.js";

/** @typedef {import("./outcomes.js").Run} Run */

const TIME = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d)?(?<offset>Z|[+-]\d\d:\d\d)?$/;

/**
 * Keeps a time on one line. A stored time, such as "2027-01-04 05:00:00+00:00", is put on the plant's clock.
 * @param {string | null} text
 * @param {string | undefined} zone
 */
function showValue(text, zone) {
  const found = text?.match(TIME);
  if (!found) return text;
  const time = found.groups?.offset ? Date.parse(found[0].replace(" ", "T")) : Number.NaN;
  const shown = zone && Number.isFinite(time) ? pickerValue(time, { zone, daily: false }).replace("T", " ") : text;
  return html`<span class="unbroken">${shown}</span>`;
}

/** @param {{ run: Run, runs: Run[] }} props */
export function Problems({ run, runs }) {
  const { path, plan, planner } = usePlanner();
  const request = useRequest(`${path}/runs/${run.id}/problems`);
  const plain = (/** @type {string} */ text) => withSettingLabels(withoutRunIds(text, runs), planner.settings);
  /** @type {import("../../ui/table.js").Column[]} */
  const columns = [
    {
      title: "Kind",
      value: (row) => row.severity,
      show: (row) => html`<${Badge} tone=${row.severity === "error" ? "bad" : "warning"}>${label(row.severity)}<//>`,
    },
    { title: "File", value: (row) => row.file },
    { title: "Row", value: (row) => row.row },
    { title: "Column", value: (row) => row.column },
    { title: "Value", value: (row) => row.value, show: (row) => showValue(row.value, plan?.plant_zone) },
    { title: "What is wrong", value: (row) => plain(row.message) },
    { title: "What to do", value: (row) => plain(row.advice) },
  ];
  const list = (/** @type {object[]} */ rows) => {
    const hidden = run.errors + run.warnings - rows.length;
    return html`
      ${rows.length > 0 && html`<${Table} label="Problems in the input" columns=${columns} rows=${rows} />`}
      ${hidden > 0 && html`<p class="muted">Not shown: ${counted(hidden, "problem")} that may belong to another plant.</p>`}
    `;
  };
  return html`<section class="card"><h2>Problems in the input</h2><${Loaded} request=${request}>${list}<//></section>`;
}
