// Draws the page "Stops and stocks", which lists those tables of the input and edits their rows.

import { useMemo, useState } from "preact/hooks";
import { amount, when } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan, usePlanRequest } from "../../core/plan.js";
import { href, navigate } from "../../core/route.js";
import { Loaded } from "../../ui/feedback.js";
import { Field } from "../../ui/form.js";
import { Table } from "../../ui/table.js";
import { useRowRights, withArticle } from "../orders/order.js";
import { columnTitle, isTime, RowDialog } from "./row-dialog.js";

/** @typedef {import("./row-dialog.js").InputTable} InputTable */
/** @typedef {import("./row-dialog.js").InputRow} InputRow */

/** @param {{ query: Record<string, string> }} props */
export function TablesPage({ query }) {
  const { planner } = usePlan();
  const show = (/** @type {InputTable[]} */ tables) => {
    const chosen = tables.find(({ name }) => name === query.table) ?? tables[0];
    const tab = (/** @type {InputTable} */ table) => html`
      <button type="button" aria-pressed=${table === chosen} onClick=${() => navigate(href(planner.name, "tables", { table: table.name }))}>
        ${table.title} (${amount(table.rows.length)})
      </button>
    `;
    return html`
      <div class="input-table">
        <div class="switch">${tables.map(tab)}</div>
        <${Rows} key=${chosen?.name} table=${chosen} />
      </div>
    `;
  };
  return html`<${Loaded} request=${usePlanRequest("/tables")}>${show}<//>`;
}

/** @param {{ table: InputTable }} props */
function Rows({ table }) {
  const { plan, mayEdit } = usePlan();
  const [text, setText] = useState("");
  const [edited, setEdited] = useState(/** @type {InputRow | "new" | null} */ (null));
  const wanted = text.trim().toLowerCase();
  const rows = useMemo(
    () => table.rows.filter((row) => subjectOf(row).toLowerCase().includes(wanted)),
    [table, wanted],
  );
  /** @type {import("../../ui/table.js").Column[]} */
  const columns = table.columns.map((column) => ({
    title: columnTitle(column),
    value: (row) => row.values[column.name],
    show: isTime(column) ? ({ values }) => values[column.name] && when(values[column.name], plan.clock) : undefined,
  }));
  if (mayEdit) {
    columns.push({
      title: "Actions",
      show: (row) => html`<${Actions} table=${table} row=${row} onEdit=${setEdited} />`,
    });
  }
  const onSearch = (/** @type {InputEvent} */ event) => {
    setText(/** @type {HTMLInputElement} */ (event.currentTarget).value);
  };
  return html`
    <div class="toolbar">
      <${Field} label="Find" type="search" value=${text} onInput=${onSearch} />
      <p class="muted">${table.hint}</p>
      ${mayEdit && html`<button type="button" class="primary end" onClick=${() => setEdited("new")}>Add ${withArticle(table.noun)}</button>`}
    </div>
    ${
      rows.length
        ? html`<${Table} label=${table.title} columns=${columns} rows=${rows} />`
        : html`<p class="card muted">${table.rows.length ? "No row matches." : `There is no ${table.noun} in this plan.`}</p>`
    }
    ${edited && html`<${RowDialog} table=${table} row=${edited === "new" ? null : edited} onClose=${() => setEdited(null)} />`}
  `;
}

/**
 * Returns what a row is about, such as a line or a material.
 * @param {InputRow} row
 */
const subjectOf = (row) => String(Object.values(row.values)[0]);

/** @param {{ table: InputTable, row: InputRow, onEdit: (row: InputRow) => void }} props */
function Actions({ table, row, onEdit }) {
  const { mayChange, showPlantOf } = useRowRights();
  if (row.lock) return html`<span class="muted">${row.lock}</span>`;
  if (!mayChange(row.plants)) return null;
  const open = () => {
    showPlantOf(row.plants);
    onEdit(row);
  };
  const name = `Change or remove the ${table.noun} of ${subjectOf(row)}`;
  return html`<button type="button" class="link" aria-label=${name} onClick=${open}>Change or remove</button>`;
}
