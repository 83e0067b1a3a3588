// The fourth step: shows which rows are new, gone and changed since the last export that was planned.

import { useState } from "preact/hooks";
import { useBoard } from "../../core/board.js";
import { amount, BROWSER_CLOCK, label, when } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { Badge, Empty, Loaded, Notice } from "../../ui/feedback.js";
import { Table } from "../../ui/table.js";
import { useImport } from "./upload.js";

/**
 * @typedef {{ kind: "new" | "gone" | "changed", texts: string[], was: string[] }} ChangedRow
 * @typedef {{ table: string, columns: string[], rows: ChangedRow[], new: number, gone: number, changed: number, total: number }} TableChanges
 * @typedef {{ since: number | null, is_exact: boolean, tables: TableChanges[] }} Changes
 */

const TONES = { new: "good", gone: "bad", changed: "warning" };

/** Says that a step must wait until the export has no errors. */
export function CorrectFirst() {
  return html`
    <${Empty} title="The export still has errors">
      <p>Correct them first. The last plan stays as it is.</p>
      <a class="button primary" href=${useImport().stepAddress("check")}>Show the errors</a>
    <//>
  `;
}

export function ChangesStep() {
  const { path, review } = useImport();
  const isValid = review.data?.errors === 0 && !review.isLoading;
  const request = useRequest(isValid ? `${path}/changes` : null, {}, useBoard().version);
  if (review.data?.errors && !review.isLoading) return html`<${CorrectFirst} />`;
  return html`<${Loaded} request=${review.error ? review : request}>${(/** @type {Changes} */ data) => html`<${ChangeList} ...${data} />`}<//>`;
}

/** @param {Changes} props */
function ChangeList({ since, is_exact, tables }) {
  const changed = tables.filter(({ rows }) => rows.length);
  const [chosen, choose] = useState((changed.find(({ table }) => table === "orders") ?? changed[0])?.table);
  if (since === null)
    return html`<${Empty} title="This is the first export"><p>From the next one on, this step shows what is new, gone and changed.</p><//>`;
  const shown = changed.find(({ table }) => table === chosen);
  const name = (/** @type {TableChanges} */ { table, rows }) =>
    rows.length
      ? html`<button type="button" class="link" aria-pressed=${table === chosen} onClick=${() => choose(table)}>${label(table)}</button>`
      : label(table);
  const count = (/** @type {"new" | "gone" | "changed"} */ kind) => ({
    title: label(kind),
    numeric: true,
    show: (/** @type {TableChanges} */ table) => table[kind] || "",
  });
  const columns = [
    { title: "Table", show: name },
    count("new"),
    count("gone"),
    count("changed"),
    { title: "Rows", numeric: true, show: (/** @type {TableChanges} */ { total }) => total },
  ];
  return html`
    <div class="import-changes">
      <div class="card">
        <h2>Since the export that was planned on ${when(since, BROWSER_CLOCK)}</h2>
        ${!is_exact && html`<${Notice} tone="warning">That export is known only as it was rolled forward, so work that was done by then shows as new or changed.<//>`}
        <${Table} label="Changes by table" columns=${columns} rows=${tables} rowClass=${(/** @type {TableChanges} */ { table }) => (table === chosen ? "selected" : "")} />
      </div>
      ${shown ? html`<${ChangedRows} changes=${shown} />` : html`<${Empty} title="Nothing has changed"><p>This export has the very rows of the last one. Is it the file that you meant?</p><//>`}
    </div>
  `;
}

/** @param {{ changes: TableChanges }} props */
function ChangedRows({ changes }) {
  const total = changes.new + changes.gone + changes.changed;
  const plain = (/** @type {string} */ column, text = "") =>
    changes.table === "settings" && column === "name" ? label(text) : text;
  const columns = [
    {
      title: "Change",
      show: (/** @type {ChangedRow} */ { kind }) => html`<${Badge} tone=${TONES[kind]}>${label(kind)}<//>`,
    },
    ...changes.columns.map((column, at) => ({
      title: label(column),
      show: (/** @type {ChangedRow} */ { texts, was }) =>
        texts[at] === was[at]
          ? plain(column, texts[at])
          : html`<del>${was[at] || "empty"}</del> → <ins>${texts[at] || "empty"}</ins>`,
    })),
  ];
  return html`
    <div class="card" tabindex="0" role="group" aria-label=${label(changes.table)}>
      <h2>${label(changes.table)}</h2>
      <${Table} label=${`Changes in ${label(changes.table)}`} columns=${columns} rows=${changes.rows} />
      ${changes.rows.length < total && html`<p class="muted">${amount(changes.rows.length)} of ${amount(total)} rows are shown.</p>`}
    </div>
  `;
}
