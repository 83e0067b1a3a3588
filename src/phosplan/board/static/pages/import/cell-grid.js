// Draws the cells of an uploaded sheet, in which the user moves and types as in a spreadsheet.

import { useLayoutEffect, useRef } from "preact/hooks";
import { html } from "../../core/html.js";

/**
 * @typedef {{ row: number, texts: string[], was: Record<number, string>, is_added: boolean, is_removed: boolean }} Row
 *
 * @typedef {object} Cursor
 * @property {number} row  Its number in the file.
 * @property {number} column
 * @property {boolean} [takesFocus]  Whether the user has moved it, so that the keyboard follows.
 * @property {boolean} [isEditing]
 * @property {string} [typed]  The letter with which the editing began, which replaces the cell's text.
 */

/** @type {Record<string, [number, number]>} */
const MOVES = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  Home: [0, -Infinity],
  End: [0, Infinity],
};

/** @type {(value: number, length: number) => number} */
const within = (value, length) => Math.max(0, Math.min(value, length - 1));

/**
 * @param {object} props
 * @param {string} props.name
 * @param {string[]} props.headings
 * @param {Row[]} props.rows
 * @param {import("./upload.js").Problem[]} props.problems
 * @param {Cursor} props.cursor
 * @param {(cursor: Cursor) => void} props.setCursor
 * @param {(row: number, column: number, text: string) => void} props.setCell
 * @param {(way: number) => void} props.turn  Shows the page before (-1) or after (1).
 */
export function CellGrid({ name, headings, rows, problems, cursor, setCursor, setCell, turn }) {
  const selected = useRef(/** @type {HTMLElement | null} */ (null));
  const at = rows.findIndex(({ row }) => row === cursor.row);
  const text = rows[at]?.texts[cursor.column] ?? "";
  useLayoutEffect(() => {
    if (cursor.takesFocus && !cursor.isEditing) selected.current?.focus();
    else selected.current?.scrollIntoView({ block: "nearest", inline: "nearest" });
  }, [cursor.row, cursor.column, cursor.isEditing, cursor.takesFocus]);

  const move = (/** @type {number} */ down, /** @type {number} */ right) => {
    const row = rows[within(at + down, rows.length)]?.row ?? cursor.row;
    setCursor({ row, column: within(cursor.column + right, headings.length), takesFocus: true });
  };
  const edit = (/** @type {string | undefined} */ typed) =>
    rows[at]?.is_removed || setCursor({ ...cursor, isEditing: true, typed });
  const save = (/** @type {string} */ value) =>
    value === text || rows[at]?.is_removed || setCell(cursor.row, cursor.column, value);

  function onKeyDown(/** @type {KeyboardEvent} */ event) {
    const { key } = event;
    const step = MOVES[key];
    if (cursor.isEditing || event.metaKey || (event.ctrlKey && !event.altKey)) return;
    if (step) move(...step);
    else if (key === "PageUp" || key === "PageDown") turn(key === "PageUp" ? -1 : 1);
    else if (key === "Enter" || key === "F2") edit(undefined);
    else if (key === "Delete" || key === "Backspace") save("");
    else if (key.length === 1) edit(key);
    else return;
    event.preventDefault();
  }

  const cell = (/** @type {Row} */ row, /** @type {number} */ column) => {
    const isSelected = row.row === cursor.row && column === cursor.column;
    const problem = problems.find(({ cell }) => cell?.row === row.row && (cell.column ?? column) === column);
    const classes = [problem?.severity, column in row.was && "corrected"].filter(Boolean).join(" ");
    const choose = () => (isSelected && cursor.isEditing) || setCursor({ row: row.row, column, takesFocus: true });
    const input = { name: `${headings[column] || "Cell"}, row ${row.row}`, text, typed: cursor.typed, save, move };
    return html`
      <td
        ref=${isSelected ? selected : undefined}
        class=${classes}
        tabindex=${isSelected ? 0 : -1}
        aria-selected=${isSelected}
        aria-invalid=${problem?.severity === "error" || undefined}
        title=${problem?.message}
        onClick=${choose}
        onDblClick=${() => cursor.isEditing || edit(undefined)}
      >
        ${row.texts[column]}
        ${isSelected && cursor.isEditing && html`<${CellInput} ...${input} leave=${() => setCursor({ row: cursor.row, column })} />`}
      </td>
    `;
  };
  return html`
    <div class="cell-grid">
      <table class="table" role="grid" aria-label=${name} onKeyDown=${onKeyDown}>
        <thead>
          <tr><th scope="col">Row</th>${headings.map((heading, column) => html`<th scope="col">${heading || `Column ${column + 1}`}</th>`)}</tr>
        </thead>
        <tbody>
          ${rows.map(
            (row) => html`
              <tr key=${row.row} class=${row.is_removed ? "removed" : undefined}>
                <th scope="row">${row.row}${row.is_added && " new"}${row.is_removed && " removed"}</th>
                ${headings.map((_, column) => cell(row, column))}
              </tr>
            `,
          )}
        </tbody>
      </table>
    </div>
  `;
}

/**
 * Edits one cell. Enter, Tab and leaving it save the text, and Escape drops it.
 * @param {object} props
 * @param {string} props.name
 * @param {string} props.text
 * @param {string | undefined} props.typed
 * @param {(text: string) => void} props.save
 * @param {(down: number, right: number) => void} props.move
 * @param {() => void} props.leave
 */
function CellInput({ name, text, typed, save, move, leave }) {
  const input = useRef(/** @type {HTMLInputElement | null} */ (null));
  const hasEnded = useRef(false);
  useLayoutEffect(() => {
    if (!input.current) return;
    input.current.value = typed ?? text;
    input.current.focus();
    if (typed === undefined) input.current.select();
  }, []);
  // Removing the input makes it lose the focus, which must not save it a second time.
  const end = (/** @type {boolean} */ saves, /** @type {() => void} */ then) => {
    if (hasEnded.current) return;
    hasEnded.current = true;
    if (saves) save(input.current?.value ?? text);
    then();
  };
  function onKeyDown(/** @type {KeyboardEvent} */ event) {
    event.stopPropagation();
    /** @type {Record<string, [number, number]>} */
    const steps = {
      Enter: [0, 0],
      Escape: [0, 0],
      Tab: [0, event.shiftKey ? -1 : 1],
      ArrowUp: [-1, 0],
      ArrowDown: [1, 0],
    };
    const step = steps[event.key];
    if (!step || event.isComposing) return;
    event.preventDefault();
    end(event.key !== "Escape", () => move(...step));
  }
  return html`<input ref=${input} aria-label=${name} maxlength="1000" onKeyDown=${onKeyDown} onBlur=${() => end(true, leave)} />`;
}
