// Holds the dialog that adds, changes or removes a stop, a receipt or a stock.

import { useId } from "preact/hooks";
import { label, pickerValue } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Dialog } from "../../ui/dialog.js";
import { Field, Form } from "../../ui/form.js";
import { useChangeAndClose } from "../orders/dialog-parts.js";
import { useRowRights, withArticle } from "../orders/order.js";

/**
 * @typedef {object} InputColumn
 * @property {string} name
 * @property {string} kind
 * @property {string} unit
 * @property {boolean} is_needed
 * @property {Record<string, string[]>} choices  The names to suggest, each with the plants that it belongs to.
 *
 * @typedef {{ id: string, values: Record<string, any>, plants: string[], lock: string | null }} InputRow
 * @typedef {{ name: string, title: string, noun: string, hint: string, columns: InputColumn[], rows: InputRow[] }} InputTable
 */

/** @type {Record<string, string>} */
const INPUT_TYPES = { date: "date", instant: "datetime-local", number: "number", integer: "number" };

/** @param {InputColumn} column */
export const isTime = ({ kind }) => kind === "date" || kind === "instant";

/** @param {InputColumn} column */
export const columnTitle = ({ name, unit }) => (unit ? `${label(name)} (${unit})` : label(name));

/** @param {{ table: InputTable, row: InputRow | null, onClose: () => void }} props */
export function RowDialog({ table, row, onClose }) {
  const { plan, busy } = usePlan();
  const send = useChangeAndClose(onClose);
  const textOf = (/** @type {InputColumn} */ column) => {
    const value = row?.values[column.name];
    if (value == null) return "";
    return isTime(column) ? pickerValue(value, plan.clock) : String(value);
  };
  const edit = (/** @type {object | null} */ values) => send({ kind: "row", table: table.name, row: row?.id, values });
  // Only what the user has changed is sent, since a picker drops the seconds of a time.
  const save = (/** @type {Record<string, string>} */ typed) => {
    const changed = table.columns.filter((column) => typed[column.name] !== textOf(column));
    edit(Object.fromEntries(changed.map((column) => [column.name, cellValue(column, typed[column.name])])));
  };
  return html`
    <${Dialog} title=${row ? `Change the ${table.noun}` : `Add ${withArticle(table.noun)}`} onClose=${onClose}>
      <p class="muted">${table.hint}</p>
      <${Form} onSubmit=${save}>
        ${table.columns.map((column) => html`<${Cell} column=${column} text=${textOf(column)} />`)}
        <div class="buttons">
          <button class="primary" disabled=${Boolean(busy)}>${row ? "Save in my draft" : "Add to my draft"}</button>
          ${row && html`<button type="button" class="danger" disabled=${Boolean(busy)} onClick=${() => edit(null)}>Remove</button>`}
          <button type="button" onClick=${onClose}>Cancel</button>
          <span class="muted dialog-busy" role="status">${busy}</span>
        </div>
      <//>
    <//>
  `;
}

/**
 * A number is sent as one, so that the decimal mark of the export does not apply to it.
 * @param {InputColumn} column
 * @param {string | undefined} text
 */
function cellValue(column, text) {
  if (!text) return null;
  return INPUT_TYPES[column.kind] === "number" ? Number(text) : text;
}

/** @param {{ column: InputColumn, text: string }} props */
function Cell({ column, text }) {
  const { showPlantOf } = useRowRights();
  const list = useId();
  const names = Object.keys(column.choices);
  const onInput = (/** @type {InputEvent} */ event) => {
    const name = /** @type {HTMLInputElement} */ (event.currentTarget).value;
    if (names.includes(name)) showPlantOf(column.choices[name] ?? []);
  };
  return html`
    <${Field}
      label=${columnTitle(column)}
      name=${column.name}
      type=${INPUT_TYPES[column.kind] ?? "text"}
      step=${column.kind === "number" ? "any" : undefined}
      defaultValue=${text}
      required=${column.is_needed}
      list=${names.length ? list : undefined}
      autocomplete="off"
      onInput=${onInput}
    />
    ${names.length > 0 && html`<datalist id=${list}>${names.map((name) => html`<option value=${name} />`)}</datalist>`}
  `;
}
