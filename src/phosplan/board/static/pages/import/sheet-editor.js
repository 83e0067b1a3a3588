// Shows one uploaded file or sheet a page at a time, and sends the user's corrections of it.

import { useState } from "preact/hooks";
import { amount, counted } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { Loaded } from "../../ui/feedback.js";
import { CellGrid } from "./cell-grid.js";
import { useImport } from "./upload.js";

/**
 * @typedef {import("./cell-grid.js").Cursor} Cursor
 * @typedef {import("./cell-grid.js").Row} Row
 * @typedef {{ headings: string[], rows: Row[], start: number, total: number, previous: number | null, next: number | null }} Page
 */

/**
 * @param {object} props
 * @param {string} props.sheet
 * @param {import("./upload.js").Problem[]} props.problems
 * @param {Record<string, string>} props.query  It may name a `row` to go to, and a `column` to edit in it.
 * @param {number} props.firstRow  The row to show if the query names none.
 */
export function SheetEditor({ sheet, problems, query, firstRow }) {
  const { state, path, send } = useImport();
  const [pageRow, setPageRow] = useState(Number(query.row ?? firstRow));
  /** @type {Cursor} */
  const start = {
    row: pageRow,
    column: Number(query.column ?? 0),
    takesFocus: "row" in query,
    isEditing: "column" in query,
  };
  const [cursor, setCursor] = useState(start);
  const request = useRequest(`${path}/cells`, { sheet, row: pageRow }, state.upload?.version);
  // What was typed is shown at once, and until the server's page has it.
  const [unsaved, setUnsaved] = useState(/** @type {{ row: number, column: number, text: string }[]} */ ([]));
  const correct = (/** @type {object} */ correction) => send("POST", `${path}/corrections`, { sheet, ...correction });

  /** @type {(row: number, column: number, text: string) => Promise<void>} */
  async function setCell(row, column, text) {
    const cell = { row, column, text };
    setUnsaved((all) => [...all, cell]);
    await correct({ kind: "set_cell", ...cell });
    await request.reload();
    setUnsaved((all) => all.filter((each) => each !== cell));
  }

  /** @type {(row: number | null, more?: Partial<Cursor>) => void} */
  function turnTo(row, more) {
    if (row === null) return;
    setPageRow(row);
    setCursor({ row, column: cursor.column, ...more });
  }

  async function addRow() {
    const added = await correct({ kind: "add_row" });
    if (added) turnTo(added.row, { column: 0, takesFocus: true });
  }

  const draw = (/** @type {Page} */ page) => {
    const rows = page.rows.map((row) => ({
      ...row,
      texts: row.texts.map(
        (text, column) => unsaved.findLast((each) => each.row === row.row && each.column === column)?.text ?? text,
      ),
    }));
    const current = rows.find(({ row }) => row === cursor.row) ?? rows[0];
    const was = current?.is_added ? undefined : current?.was[cursor.column];
    const turn = (/** @type {number} */ way) => turnTo(way < 0 ? page.previous : page.next, { takesFocus: true });
    return html`
      <div class="toolbar">
        <button type="button" onClick=${addRow}>Add a row</button>
        ${
          current &&
          html`
            <button type="button" onClick=${() => correct({ kind: current.is_removed ? "restore_row" : "remove_row", row: current.row })}>
              ${current.is_removed ? "Restore" : "Remove"} row ${current.row}
            </button>
          `
        }
        ${
          current &&
          was !== undefined &&
          html`<button type="button" class="take-back" onClick=${() => setCell(current.row, cursor.column, was)}>Take back: the file has ${was ? `“${was}”` : "nothing"}</button>`
        }
        <${Pager} page=${page} turnTo=${turnTo} />
      </div>
      <${CellGrid}
        name=${sheet}
        headings=${page.headings}
        problems=${problems.filter((each) => each.cell && each.file === sheet)}
        cursor=${current?.row === cursor.row ? cursor : { ...cursor, row: current?.row ?? 0, isEditing: false }}
        ...${{ rows, setCursor, setCell, turn }}
      />
      <p class="muted">Choose a cell and type, or press Enter to edit it. Each correction is saved and checked at once. Your file stays as it is.</p>
    `;
  };
  return html`<${Loaded} request=${request}>${draw}<//>`;
}

/** @param {{ page: Page, turnTo: (row: number | null, more: Partial<Cursor>) => void }} props */
function Pager({ page: { rows, start, total, previous, next }, turnTo }) {
  if (previous === null && next === null) return html`<span class="muted end">${counted(total, "row")}</span>`;
  const goTo = (/** @type {KeyboardEvent} */ event) => {
    const input = /** @type {HTMLInputElement} */ (event.currentTarget);
    if (event.key === "Enter" && input.value && input.validity.valid) turnTo(Number(input.value), { takesFocus: true });
  };
  return html`
    <span class="muted end">${amount(start + 1)} to ${amount(start + rows.length)} of ${amount(total)} rows</span>
    <input class="go-to-row" type="number" min="1" max="1000000000" aria-label="Go to row" placeholder="Go to row" onKeyDown=${goTo} />
    <button type="button" disabled=${previous === null} onClick=${() => turnTo(previous, { takesFocus: true })}>Previous rows</button>
    <button type="button" disabled=${next === null} onClick=${() => turnTo(next, { takesFocus: true })}>Next rows</button>
  `;
}
