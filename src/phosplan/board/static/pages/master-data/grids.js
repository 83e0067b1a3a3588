// Lays out the tables of master data as grids, and turns the cells that were typed into a change of the draft.

import { label } from "../../core/format.js";

/**
 * @typedef {string | number} Name  A value of a key column.
 * @typedef {Record<string, Name | null>} Row
 *
 * @typedef {object} Matrix  A table, as `GET /plans/PLANNER/matrices` gives it.
 * @property {string} table
 * @property {string[]} key
 * @property {string[]} down  The key columns that name a row of the grid.
 * @property {string | null} across  The key column that names a column of the grid. Without one, each value is a column.
 * @property {string[]} values
 * @property {Record<string, { description: string, unit: string, is_text: boolean, is_needed: boolean }>} columns
 * @property {Row[]} rows
 *
 * @typedef {object} Grid
 * @property {string} title
 * @property {Matrix} matrix
 * @property {string | null} value  The column of the table that all its cells show, if the matrix has `across`.
 * @property {Name[][]} headings  Of its rows.
 * @property {Name[]} columns
 * @property {Map<string, Row>} known  The rows of the table, by their id.
 *
 * @typedef {{ id: string, rowId: string, matrix: Matrix, key: Row, row?: Row, name: string, saved: string }} Cell
 * @typedef {Map<string, Cell & { text: string }>} Typed  The cells that are typed and not saved, by their id.
 */

const collator = new Intl.Collator("en", { numeric: true });

/**
 * @param {Matrix} matrix
 * @param {Row} row
 */
const rowId = (matrix, row) => JSON.stringify([matrix.table, ...matrix.key.map((name) => String(row[name] ?? ""))]);

/**
 * Returns these lists of names without repeats.
 * @param {Name[][]} lists
 */
export const distinct = (lists) => [...new Map(lists.map((names) => [names.join("\n"), names])).values()];

/**
 * Returns a table's grids: one for each of its values if it has a key across, and else a single one.
 * @param {Matrix} matrix
 * @returns {Grid[]}
 */
export function gridsOf(matrix) {
  const { table, down, across, values, rows } = matrix;
  const sorted = (/** @type {string[]} */ names) =>
    distinct(rows.map((row) => names.map((name) => row[name] ?? ""))).sort((one, other) =>
      collator.compare(one.join(" "), other.join(" ")),
    );
  const shared = { matrix, headings: sorted(down), known: new Map(rows.map((row) => [rowId(matrix, row), row])) };
  if (!across) return [{ ...shared, title: label(table), value: null, columns: values }];
  const columns = sorted([across]).flat();
  // Numbered columns, such as steps, get an empty one for the next number.
  const last = columns.at(-1);
  if (typeof last === "number") columns.push(last + 1);
  return values.map((value) => ({
    ...shared,
    title: `${label(table)}: ${label(value).toLowerCase()}`,
    value,
    columns,
  }));
}

/**
 * @param {Grid} grid
 * @param {Name[]} heading
 * @param {Name} column
 * @returns {Cell}
 */
export function cellAt({ matrix, value, known }, heading, column) {
  /** @type {Row} */
  const key = Object.fromEntries(matrix.down.map((name, at) => [name, heading[at] ?? ""]));
  if (matrix.across) key[matrix.across] = column;
  const [id, name] = [rowId(matrix, key), value ?? String(column)];
  const row = known.get(id);
  return { id: id + name, rowId: id, matrix, key, row, name, saved: String(row?.[name] ?? "") };
}

/**
 * Returns the change that saves the typed cells. A row whose values are all empty is removed.
 * @param {Typed} typed
 */
export function changeOf(typed) {
  /** @type {Map<string, Cell & { values: Row }>} */
  const rows = new Map();
  for (const cell of typed.values()) {
    const text = cell.text.trim();
    // Any other way of writing a number is left to the server, which knows the case's decimal mark.
    const isNumber = !cell.matrix.columns[cell.name]?.is_text && /^\d+(\.\d+)?$/.test(text);
    const value = isNumber ? Number(text) : text || null;
    rows.set(cell.rowId, { ...cell, values: { ...rows.get(cell.rowId)?.values, [cell.name]: value } });
  }
  return {
    kind: "master_data",
    rows: [...rows.values()].map(({ matrix, key, row, values }) => {
      const isEmpty = matrix.values.every((name) => ({ ...row, ...values })[name] == null);
      return { table: matrix.table, key, values: isEmpty ? null : values };
    }),
  };
}
