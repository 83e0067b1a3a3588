// Holds the table that lists rows, and sorts them by any column.

import { useMemo, useState } from "preact/hooks";
import { amount } from "../core/format.js";
import { html } from "../core/html.js";

/**
 * @typedef {object} Column
 * @property {string} title
 * @property {(row: any) => string | number | null | undefined} [value]  What it is sorted by, and shows by default.
 * @property {(row: any) => import("../core/html.js").Children} [show]
 * @property {boolean} [numeric]  Whether it is aligned on the right. A column that shows plain numbers always is.
 *
 * @typedef {{ title: string, isDescending: boolean }} Sorting
 */

const ROWS_AT_A_TIME = 200;
const collator = new Intl.Collator("en", { numeric: true });

/**
 * @param {object} props
 * @param {string} props.label  What the table lists, for a screen reader.
 * @param {Column[]} props.columns
 * @param {any[]} props.rows
 * @param {(row: any) => string} [props.rowKey]
 * @param {(row: any) => string} [props.rowClass]
 */
export function Table({ label, columns, rows, rowKey, rowClass }) {
  const [sorting, setSorting] = useState(/** @type {Sorting | null} */ (null));
  const [limit, setLimit] = useState(ROWS_AT_A_TIME);
  const sorted = useMemo(() => sortRows(rows, columns, sorting), [rows, sorting]);
  const classes = columns.map((column) => (isNumeric(column, rows) ? "number" : undefined));
  const cells = (/** @type {any} */ row) =>
    columns.map((column, at) => html`<td class=${classes[at]}>${showCell(column, row)}</td>`);
  return html`
    <table class="table" aria-label=${label}>
      <thead>
        <tr>
          ${columns.map((column, at) => html`<${Heading} ...${{ column, sorting, setSorting }} align=${classes[at]} />`)}
        </tr>
      </thead>
      <tbody>
        ${sorted.slice(0, limit).map((row) => html`<tr key=${rowKey?.(row)} class=${rowClass?.(row)}>${cells(row)}</tr>`)}
      </tbody>
    </table>
    ${
      rows.length > limit &&
      html`
        <p class="muted">
          The first ${amount(limit)} of ${amount(rows.length)} rows are shown.${" "}
          <button type="button" class="link" onClick=${() => setLimit(5 * limit)}>Show more</button>
        </p>
      `
    }
  `;
}

/** @param {{ column: Column, sorting: Sorting | null, setSorting: (sorting: Sorting) => void, align?: string }} props */
function Heading({ column: { title, value }, sorting, setSorting, align }) {
  if (!value) return html`<th scope="col" class=${align}>${title}</th>`;
  const order = sorting?.title === title ? (sorting.isDescending ? "descending" : "ascending") : undefined;
  return html`
    <th scope="col" class=${align} aria-sort=${order}>
      <button type="button" onClick=${() => setSorting({ title, isDescending: order === "ascending" })}>${title}</button>
    </th>
  `;
}

/**
 * @param {Column} column
 * @param {any[]} rows
 */
function isNumeric({ numeric, show, value }, rows) {
  return numeric ?? (!show && rows.some((row) => typeof value?.(row) === "number"));
}

/**
 * @param {Column} column
 * @param {any} row
 */
function showCell({ show, value }, row) {
  const content = show ? show(row) : value?.(row);
  return typeof content === "number" ? amount(content) : content;
}

/**
 * Returns the rows in the chosen order. Empty cells come last in both directions.
 * @param {any[]} rows
 * @param {Column[]} columns
 * @param {Sorting | null} sorting
 */
function sortRows(rows, columns, sorting) {
  const value = columns.find(({ title }) => title === sorting?.title)?.value;
  if (!value) return rows;
  return rows.toSorted((one, other) => {
    const [a, b] = [value(one), value(other)];
    if (a == null || b == null) return Number(a == null) - Number(b == null);
    const order = typeof a === "number" && typeof b === "number" ? a - b : collator.compare(String(a), String(b));
    return sorting?.isDescending ? -order : order;
  });
}
