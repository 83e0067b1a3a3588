// Lets the pointer select a bar, drag it, and drag the background to move in time.

import { useEffect, useRef } from "preact/hooks";
import { useBoard } from "../../../core/board.js";
import { usePlan } from "../../../core/plan.js";
import { useChart } from "../context.js";
import { whyImmovable } from "./bar.js";

/**
 * @typedef {object} Press
 * @property {number} x
 * @property {number} y
 * @property {number} from  The first time in view when the button went down.
 * @property {import("../model.js").Model} model
 * @property {import("../model.js").Bar | undefined} bar
 * @property {boolean} isDragging
 * @property {import("./use-move.js").Move} [move]
 */

// A pointer that moves less than this has clicked.
const CLICK_PIXELS = 4;
const SCROLL_PIXELS = 12;

/**
 * Returns the bar that an event has happened on.
 * @param {import("../model.js").Model} model
 * @param {{ target: EventTarget | null }} event
 */
export function barAt(model, { target }) {
  const index = target instanceof Element ? target.closest("[data-bar]")?.getAttribute("data-bar") : null;
  return index ? model.bars[Number(index)] : undefined;
}

/**
 * Returns the handlers for the element that holds the rows.
 * @param {import("./rows.js").Surface} surface
 */
export function usePointer({ scale, range, mover, rows, rowHeight, scroller }) {
  const { chart, model, selection } = useChart();
  const { mayEdit, busy } = usePlan();
  const { tell } = useBoard();
  const press = useRef(/** @type {Press | null} */ (null));

  function cancel() {
    if (press.current?.move) mover.setMove(null);
    press.current = null;
  }
  useEffect(() => {
    const cancelOnEscape = (/** @type {KeyboardEvent} */ { key }) => key === "Escape" && cancel();
    addEventListener("keydown", cancelOnEscape);
    return () => removeEventListener("keydown", cancelOnEscape);
  }, []);

  /** @param {PointerEvent} event */
  function onPointerDown(event) {
    if (event.button) return;
    const { clientX: x, clientY: y } = event;
    // Work can be picked up through a stop or a closed shift that is drawn over it.
    const bar = barAt(model, { target: document.elementsFromPoint(x, y).find((each) => each.matches(".bar")) ?? null });
    press.current = { x, y, from: scale.from, model, bar, isDragging: false };
    /** @type {Element} */ (event.currentTarget).setPointerCapture(event.pointerId);
  }

  /** @param {PointerEvent} event */
  function onPointerMove(event) {
    const held = press.current;
    if (!held) return;
    held.isDragging ||= Math.hypot(event.clientX - held.x, event.clientY - held.y) > CLICK_PIXELS;
    if (!held.isDragging) return;
    if (held.bar && held.model !== model) return cancel();
    const shift = (event.clientX - held.x) * scale.perPixel;
    if (!held.bar || !mayEdit) return range.show(held.from - shift, held.from - shift + scale.to - scale.from);
    const obstacle = whyImmovable(chart, held.bar.work, mayEdit, busy);
    if (obstacle) {
      tell("refused", obstacle);
      return cancel();
    }
    const row = rowUnder(event) ?? held.move?.row ?? held.bar.row;
    held.move = { bar: held.bar, chart, row, shift: mover.snap(held.bar, shift + scale.from - held.from, row) };
    mover.setMove(held.move);
  }

  /**
   * Returns the row that can take a bar under the pointer, and scrolls if the pointer has left the chart.
   * @param {PointerEvent} event
   */
  function rowUnder({ clientX, clientY }) {
    const element = /** @type {HTMLElement} */ (scroller.current);
    const { top, bottom, left } = element.getBoundingClientRect();
    const right = left + element.clientWidth;
    element.scrollTop += SCROLL_PIXELS * (Number(clientY > bottom) - Number(clientY < top));
    const sideways = Number(clientX > right) - Number(clientX < right - scale.width);
    if (sideways) range.pan((sideways * SCROLL_PIXELS) / scale.width);
    const row = rows[Math.floor((Math.min(Math.max(clientY, top), bottom) - top + element.scrollTop) / rowHeight)];
    return row && !row.isByProduct ? row.name : undefined;
  }

  function onPointerUp() {
    const held = press.current;
    if (held?.move && held.model !== model) return cancel();
    press.current = null;
    if (held?.move) mover.drop(held.move);
    else if (held?.bar && !held.isDragging) selection.selectWork(held.bar.work);
    else if (held && !held.isDragging) selection.choose(null);
  }

  return { onPointerDown, onPointerMove, onPointerUp, onPointerCancel: cancel };
}
