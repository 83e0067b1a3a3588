// Draws one row of the chart: its bars, and what a move shows on it.

import { useMemo } from "preact/hooks";
import { html } from "../../../core/html.js";
import { ChartBar } from "./bar.js";
import { barColours } from "./labels.js";
import { spanStyle } from "./use-time-range.js";

/** @typedef {{ work: string, was_row: string | null, was_start: number | null, was_end: number }} Moved */

/**
 * @param {object} props
 * @param {import("../model.js").Row} props.row
 * @param {number} props.top
 * @param {import("./bar.js").Look} props.look
 * @param {import("../model.js").Bar | null} props.cursor  The bar that the keyboard is on, if it is in this row.
 * @param {import("./use-move.js").Mover} props.mover
 * @param {Moved[]} props.moved  The work that the draft's last change has moved.
 */
export function ChartRow({ row, top, look, cursor, mover, moved }) {
  const { scale, chart } = look;
  const bars = useMemo(() => drawBars(row, look, cursor), [row, look, cursor]);
  const ranges = mover.targets?.filter((target) => target.row === row.name).flatMap(({ ranges }) => ranges) ?? [];
  const oldPlaces = moved.flatMap(({ was_row, was_start, was_end }) =>
    was_row === row.name && was_start !== null
      ? [spanStyle(scale, was_start, was_end + (chart.daily ? chart.period : 0))]
      : [],
  );
  const { move } = mover;
  const isUnderMove = move?.row === row.name;
  const previewStyle = move && {
    ...spanStyle(scale, move.bar.start + move.shift, move.bar.end + move.shift),
    ...barColours(chart.colours[move.bar.colourName]),
  };
  return html`
    <div
      class="chart-row ${row.isByProduct ? "by-product" : ""} ${isUnderMove ? "under-move" : ""}"
      style=${{ top: `${top}px` }}
      data-row=${row.name}
    >
      <div class="row-name" title=${row.name}><span>${row.name}</span></div>
      <div class="track">
        ${ranges.map(([first, last]) => html`<div class="drop-range" style=${spanStyle(scale, first + mover.lead, last + mover.lead + chart.period)} />`)}
        ${bars}
        ${oldPlaces.map((style) => html`<div class="old-place" style=${style} />`)}
        ${isUnderMove && html`<div class="shape move-preview" style=${previewStyle} />`}
      </div>
    </div>
  `;
}

/**
 * Draws the bars that are in view, and the cursor's in any case, so that it keeps the focus.
 * An order's window is drawn only while its work is selected.
 * @param {import("../model.js").Row} row
 * @param {import("./bar.js").Look} look
 * @param {import("../model.js").Bar | null} cursor
 */
function drawBars(row, look, cursor) {
  const { chart, scale, selected, related } = look;
  const isWindowShown = (/** @type {string} */ work) =>
    selected
      ? work === selected
      : related?.has(work) && new Set([...related].map((id) => chart.work[id]?.order)).size === 1;
  const shown = row.bars.filter(
    (bar) =>
      bar === cursor ||
      (bar.end >= scale.from && bar.start <= scale.to && (bar.kind !== "due" || isWindowShown(bar.work))),
  );
  return shown.map(
    (bar, at) =>
      html`<${ChartBar} key=${bar.index} ...${{ bar, look }} inFront=${() => shown.slice(at + 1)} isCursor=${bar === cursor} />`,
  );
}
