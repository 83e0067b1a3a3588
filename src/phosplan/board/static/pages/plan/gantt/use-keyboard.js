// Lets the keyboard go from bar to bar, select one, and pick it up, move it and drop it.

import { useBoard } from "../../../core/board.js";
import { usePlan } from "../../../core/plan.js";
import { useChart } from "../context.js";
import { nearest, workOf, workTitle } from "../model.js";
import { whyImmovable } from "./bar.js";

/** @typedef {import("../model.js").Bar} Bar */
/** @typedef {Record<string, () => unknown>} Actions  What each key does. */

// How far an arrow key moves a bar at least. With Shift, it moves by one period.
const STEP_PIXELS = 8;

/**
 * Returns the handler of keys for the element that holds the rows.
 * @param {import("./rows.js").Surface} surface
 * @param {ReturnType<typeof import("./use-cursor.js").useCursor>} cursor
 * @param {(text: string) => void} announce  Tells a screen reader.
 */
export function useKeyboard({ range, mover, rows, revealPlace }, cursor, announce) {
  const { chart, selection } = useChart();
  const { mayEdit, busy } = usePlan();
  const { tell } = useBoard();

  /**
   * Returns the rows above or below one, the nearest first.
   * @param {string} name
   * @param {number} direction
   */
  function rowsBeyond(name, direction) {
    const at = rows.findIndex((row) => row.name === name);
    return direction > 0 ? rows.slice(at + 1) : rows.slice(0, at).reverse();
  }

  /** @type {(bar: Bar) => Actions} */
  function browsing(bar) {
    const neighbours = rows.find(({ name }) => name === bar.row)?.workBars ?? [];
    const go = (/** @type {Bar | undefined} */ next) => {
      if (!next) return;
      cursor.goTo(next);
      revealPlace(next.row, next.start, next.end);
    };
    const goAcross = (/** @type {number} */ direction) => {
      const others = rowsBeyond(bar.row, direction).find(({ workBars }) => workBars.length)?.workBars ?? [];
      go(nearest(others, ({ start, end }) => Math.abs(start + end - bar.start - bar.end)));
    };
    return {
      ArrowLeft: () => go(neighbours[neighbours.indexOf(bar) - 1]),
      ArrowRight: () => go(neighbours[neighbours.indexOf(bar) + 1]),
      ArrowUp: () => goAcross(-1),
      ArrowDown: () => goAcross(1),
      Home: () => go(neighbours[0]),
      End: () => go(neighbours.at(-1)),
      Enter: () => selection.selectWork(bar.work),
      Escape: () => selection.choose(null),
      " ": () => pickUp(bar),
    };
  }

  /** @param {Bar} bar */
  function pickUp(bar) {
    const obstacle = whyImmovable(chart, bar.work, mayEdit, busy);
    if (obstacle) return tell("refused", obstacle);
    mover.setMove({ bar, chart, shift: 0, row: bar.row });
    announce(`Picked up ${workTitle(chart, bar.work)}. The arrow keys move it, Enter drops it, and Escape cancels.`);
  }

  /** @type {(move: import("./use-move.js").Move, step: number) => Actions} */
  function moving(move, step) {
    const update = (/** @type {number} */ wanted, row = move.row) => {
      const { start } = workOf(chart, move.bar.work);
      const shift = Math.min(Math.max(wanted, chart.now - start), chart.end - chart.period - start);
      const { place, warning } = mover.describe({ ...move, shift, row });
      mover.setMove({ ...move, shift, row });
      revealPlace(row, move.bar.start + shift, move.bar.end + shift);
      announce(`${place}. ${warning}`);
    };
    const mayTake = (/** @type {import("../model.js").Row} */ { name, isByProduct }) =>
      name === move.bar.row || (mover.targets?.length ? mover.targets.some(({ row }) => row === name) : !isByProduct);
    const changeRow = (/** @type {number} */ direction) =>
      update(move.shift, rowsBeyond(move.row, direction).find(mayTake)?.name);
    const drop = () => {
      announce("Dropped.");
      mover.drop(move);
    };
    return {
      ArrowLeft: () => update(move.shift - step),
      ArrowRight: () => update(move.shift + step),
      ArrowUp: () => changeRow(-1),
      ArrowDown: () => changeRow(1),
      Enter: drop,
      " ": drop,
      Escape: cancel,
    };
  }

  function cancel() {
    mover.setMove(null);
    announce("The move is cancelled.");
  }

  /** @type {Actions} */
  const viewing = {
    "+": () => range.zoom(0.6),
    "=": () => range.zoom(0.6),
    "-": () => range.zoom(1 / 0.6),
    PageUp: () => range.pan(-0.5),
    PageDown: () => range.pan(0.5),
  };

  return (/** @type {KeyboardEvent} */ event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const move = mover.isMoving ? mover.move : null;
    const step = event.shiftKey ? chart.period : mover.stepOf(STEP_PIXELS);
    const action = { ...viewing, ...(move ? moving(move, step) : cursor.bar && browsing(cursor.bar)) }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  };
}
