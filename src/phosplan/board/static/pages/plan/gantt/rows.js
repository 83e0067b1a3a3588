// Draws the rows that are in view, and connects the pointer and the keyboard to them.

import { useEffect, useMemo, useState } from "preact/hooks";
import { html } from "../../../core/html.js";
import { usePlan } from "../../../core/plan.js";
import { useChart } from "../context.js";
import { describeBar } from "./bar.js";
import { ChartRow } from "./row.js";
import { Tooltip } from "./tooltip.js";
import { useCursor } from "./use-cursor.js";
import { useKeyboard } from "./use-keyboard.js";
import { useMove } from "./use-move.js";
import { barAt, usePointer } from "./use-pointer.js";

/**
 * @typedef {object} Surface  What the pointer and the keyboard work on.
 * @property {import("./use-time-range.js").Scale} scale
 * @property {import("./use-time-range.js").TimeRange} range
 * @property {import("./use-move.js").Mover} mover
 * @property {import("../model.js").Row[]} rows
 * @property {number} rowHeight
 * @property {import("preact").RefObject<HTMLElement | null>} scroller
 * @property {(row: string, start: number, end: number) => void} revealPlace
 */

export const LOWEST_ROW = 36;
const [HIGHEST_ROW, HIGHEST_BAR, ROW_PADDING] = [160, 64, 9];

/** @param {Pick<Surface, "scale" | "range" | "rows" | "scroller"> & { height: number, moved: import("./row.js").Moved[] }} props */
export function Rows({ scale, range, rows, scroller, height, moved }) {
  const { chart, model, selection } = useChart();
  const { planner, mayEdit } = usePlan();
  const [scrollTop, setScrollTop] = useState(0);
  const [described, setDescribed] = useState(/** @type {import("../model.js").Bar | undefined} */ (undefined));
  const [announcement, announce] = useState("");
  const rowHeight = Math.min(Math.max(Math.floor(height / rows.length), LOWEST_ROW), HIGHEST_ROW);
  const barHeight = Math.min(Math.max(0.7 * rowHeight, LOWEST_ROW - ROW_PADDING), HIGHEST_BAR);

  const cursor = useCursor(rows, scroller);
  const mover = useMove(scale, (work, row) => {
    cursor.setPosition({ work, row });
    selection.choose({ work });
  });
  /** @type {Surface["revealPlace"]} */
  function revealPlace(row, start, end) {
    const [element, top] = [scroller.current, rows.findIndex(({ name }) => name === row) * rowHeight];
    if (element) element.scrollTop = Math.min(Math.max(element.scrollTop, top + rowHeight - height), top);
    if (end <= scale.from || start >= scale.to) range.reveal(start, Math.min(end, start + (scale.to - scale.from) / 2));
  }
  const surface = { scale, range, mover, rows, rowHeight, scroller, revealPlace };
  const pointer = usePointer(surface);
  const onKeyDown = useKeyboard(surface, cursor, announce);
  useRevealedChoice(surface, cursor.goTo);

  const { work: selected, choice } = selection;
  // While a bar is held all are pale, so that its preview stands out.
  const related = mover.isMoving ? null : selection.related;
  const dimsOthers = mover.isMoving || (Boolean(related?.size) && !choice?.work);
  const look = useMemo(
    () => ({ chart, scale, labels: planner.labels, barHeight, selected, related, dimsOthers, mayEdit }),
    [chart, scale, barHeight, selected, related, dimsOthers, mayEdit],
  );

  /** @param {FocusEvent} event */
  function onFocusIn(event) {
    const bar = barAt(model, event);
    if (!bar) return;
    if (bar !== cursor.bar) cursor.goTo(bar);
    if (!(/** @type {Element} */ (event.target).matches(":focus-visible"))) return;
    setDescribed(bar);
    revealPlace(bar.row, bar.start, bar.end);
  }

  function onFocusOut() {
    setDescribed(undefined);
    if (mover.isMoving) mover.setMove(null);
  }

  const drawRow = (/** @type {import("../model.js").Row} */ row, /** @type {number} */ at) => {
    const [top, own] = [at * rowHeight, cursor.bar?.row === row.name ? cursor.bar : null];
    if (!own && (top + rowHeight < scrollTop || top > scrollTop + height)) return [];
    return [html`<${ChartRow} key=${row.name} ...${{ row, top, look, mover, moved }} cursor=${own} />`];
  };
  const sizes = { "--row-height": `${rowHeight}px`, "--bar-height": `${barHeight}px` };
  const moving = mover.move && mover.describe(mover.move);
  return html`
    <div
      ref=${scroller}
      class="chart-rows ${mover.isMoving ? "moving" : ""}"
      role="application"
      aria-label="Gantt chart. The arrow keys go from bar to bar, Enter selects one, and Space picks it up."
      tabindex=${cursor.bar ? -1 : 0}
      onScroll=${() => setScrollTop(scroller.current?.scrollTop ?? 0)}
      onKeyDown=${(/** @type {KeyboardEvent} */ event) => {
        if (event.key === "Escape") setDescribed(undefined);
        onKeyDown(event);
      }}
      onFocusIn=${onFocusIn}
      onFocusOut=${onFocusOut}
      onPointerOver=${(/** @type {Event} */ event) => setDescribed(barAt(model, event))}
      onPointerLeave=${() => setDescribed(undefined)}
    >
      <div class="row-stack" style=${{ height: `${rows.length * rowHeight}px`, ...sizes }} ...${pointer}>
        ${rows.flatMap(drawRow)}
      </div>
    </div>
    ${moving && html`<${Tooltip} anchor=".move-preview" lines=${[moving.place, moving.warning]} />`}
    ${
      !moving &&
      described &&
      model.bars[described.index] === described &&
      html`<${Tooltip} anchor="[data-bar='${described.index}']" lines=${describeBar(described, look)} />`
    }
    <p id="chart-announcement" class="visually-hidden" aria-live="assertive">${announcement}</p>
  `;
}

/**
 * Brings the work that was searched for or linked to into view, and puts the cursor on it.
 * @param {Surface} surface
 * @param {(bar: import("../model.js").Bar) => void} goTo
 */
function useRevealedChoice({ range, rows, revealPlace }, goTo) {
  const { choice, related, work } = useChart().selection;
  useEffect(() => {
    if (!choice?.reveal || !related) return;
    const isWanted = (/** @type {string} */ id) => (choice.work ? id === work : related.has(id));
    const bars = rows.flatMap(({ workBars }) => workBars.filter((bar) => isWanted(bar.work)));
    const [first] = bars;
    if (!first) return;
    goTo(first);
    revealPlace(first.row, range.from, range.to);
    range.reveal(
      bars.reduce((least, { start }) => Math.min(least, start), first.start),
      bars.reduce((most, { end }) => Math.max(most, end), first.end),
    );
  }, [choice, related === null, rows.length]);
}
