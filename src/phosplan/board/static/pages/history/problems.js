// Lists the errors and warnings in a run's input.

import { counted, label } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlanner } from "../../core/plan.js";
import { withoutRunIds } from "../../core/run-names.js";
import { Badge, Loaded } from "../../ui/feedback.js";
import { Table } from "../../ui/table.js";

/** @typedef {import("./outcomes.js").Run} Run */

/** @param {{ run: Run, runs: Run[] }} props */
export function Problems({ run, runs }) {
  const request = useRequest(`${usePlanner().path}/runs/${run.id}/problems`);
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
    { title: "Value", value: (row) => row.value },
    { title: "What is wrong", value: (row) => withoutRunIds(row.message, runs) },
    { title: "What to do", value: (row) => row.advice },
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
