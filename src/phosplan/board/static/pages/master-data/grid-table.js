// Draws a grid of inputs, in which the keyboard moves and pastes as it does in a spreadsheet.

import { useMemo } from "preact/hooks";
import { label } from "../../core/format.js";
import { html } from "../../core/html.js";
import { cellAt } from "./grids.js";

/** @typedef {import("./grids.js").Cell} Cell */
/** @typedef {import("./grids.js").Name} Name */

/**
 * @typedef {object} GridProps
 * @property {import("./grids.js").Grid} grid
 * @property {Name[]} columns
 * @property {import("./grids.js").Typed} typed
 * @property {boolean} isReadOnly
 * @property {(texts: [Cell, string][]) => void} onType
 */

/** @type {Record<string, [number, number]>} How many rows and columns each key moves. */
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], Enter: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/** @param {GridProps & { headings: Name[][] }} props */
export function GridTable({ headings, ...props }) {
  const { grid, columns, isReadOnly, onType } = props;
  const { matrix } = grid;
  const paste = (/** @type {ClipboardEvent} */ event) => {
    const text = event.clipboardData?.getData("text").replace(/\r?\n$/, "") ?? "";
    if (isReadOnly || !/[\t\n]/.test(text) || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    const [top, left] = positionOf(event.target);
    const block = text.split(/\r?\n/).flatMap((line, down) =>
      line.split("\t").flatMap((value, across) => {
        const [heading, column] = [headings[top + down], columns[left + across]];
        return heading && column !== undefined ? [[cellAt(grid, heading, column), value]] : [];
      }),
    );
    onType(/** @type {[Cell, string][]} */ (block));
  };
  const corner = matrix.down.map(label).join(", ") + (matrix.across ? ` ↓  ${label(matrix.across)} →` : "");
  const head = (/** @type {Name} */ column) =>
    matrix.across
      ? html`<th scope="col">${column}</th>`
      : html`<th scope="col" title=${matrix.columns[column]?.description}>${label(String(column))}</th>`;
  return html`
    <table class="matrix" aria-label=${grid.title} onKeyDown=${moveFocus} onPaste=${paste}>
      <thead><tr><th scope="col">${corner}</th>${columns.map(head)}</tr></thead>
      <tbody>
        ${headings.map((heading) => html`<${GridRow} key=${heading.join("\n")} heading=${heading} ...${props} />`)}
      </tbody>
    </table>
  `;
}

/** @param {GridProps & { heading: Name[] }} props */
function GridRow({ grid, heading, columns, typed, isReadOnly, onType }) {
  const cells = useMemo(() => columns.map((column) => cellAt(grid, heading, column)), [grid, columns]);
  const texts = cells.map((cell) => typed.get(cell.id)?.text ?? cell.saved);
  const input = (/** @type {Cell} */ cell, /** @type {number} */ at) => html`
    <td class=${texts[at] === cell.saved ? undefined : "changed"}>
      <input
        class=${grid.matrix.columns[cell.name]?.is_text ? "text" : undefined}
        aria-label=${`${heading.join(" ")} ${grid.value ? columns[at] : label(cell.name)}`}
        value=${texts[at]}
        readOnly=${isReadOnly}
        onInput=${(/** @type {any} */ event) => onType([[cell, event.target.value]])}
        onKeyDown=${(/** @type {KeyboardEvent} */ event) => event.key === "Escape" && onType([[cell, cell.saved]])}
      />
    </td>
  `;
  // Typing draws only its own row again, which keeps a large grid quick.
  return useMemo(
    () => html`<tr><th scope="row">${heading.join(", ")}</th>${cells.map(input)}</tr>`,
    [cells, texts.join("\n"), isReadOnly],
  );
}

/**
 * Returns the row and the column of an input, counted from 0 without the headings.
 * @param {HTMLInputElement} input
 * @returns {[number, number]}
 */
function positionOf(input) {
  return [input.closest("tr")?.sectionRowIndex ?? 0, (input.closest("td")?.cellIndex ?? 1) - 1];
}

/**
 * Moves to a neighbouring cell. Left and right do so only from the edge of the text, or when all of it is selected.
 * @param {KeyboardEvent} event
 */
function moveFocus(event) {
  const [input, step] = [event.target, STEPS[event.key]];
  if (!step || !(input instanceof HTMLInputElement) || event.ctrlKey || event.metaKey || event.shiftKey) return;
  const [down, across] = step;
  if ((across < 0 && input.selectionStart !== 0) || (across > 0 && input.selectionEnd !== input.value.length)) return;
  event.preventDefault();
  const [row, column] = positionOf(input);
  const next = input.closest("tbody")?.rows[row + down]?.querySelectorAll("input")[column + across];
  next?.focus();
  next?.select();
}
