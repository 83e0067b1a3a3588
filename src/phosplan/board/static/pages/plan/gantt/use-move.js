// Holds a move from picking a bar up to dropping it, for the pointer and the keyboard alike.

import { useState } from "preact/hooks";
import { when } from "../../../core/format.js";
import { usePlan, usePlanRequest } from "../../../core/plan.js";
import { useChart } from "../context.js";
import { nearest, referTo, workOf } from "../model.js";
import { roundStep } from "./ticks.js";

/**
 * @typedef {object} Move
 * @property {import("../model.js").Bar} bar
 * @property {import("../model.js").Chart} chart  The chart from which the bar was picked up.
 * @property {number} shift  How much later the work is to start.
 * @property {string} row
 * @property {boolean} [isDropped]  Its preview then stays until the server has answered.
 *
 * @typedef {{ row: string, ranges: [number, number][] }} Target  The starts on a row that are likely to be accepted.
 * @typedef {ReturnType<typeof useMove>} Mover
 */

// A start this near to a shaded range is drawn into it.
const MAGNET_PIXELS = 8;

/**
 * @param {import("./use-time-range.js").Scale} scale
 * @param {(work: import("../model.js").WorkReference, row: string) => void} onMoved
 */
export function useMove(scale, onMoved) {
  const { chart } = useChart();
  const { change } = usePlan();
  const [held, setMove] = useState(/** @type {Move | null} */ (null));
  // A newer chart ends the move: it shows the result, or else the bar may be another one by now.
  const move = held?.chart === chart ? held : null;
  const isMoving = move !== null && !move.isDropped;
  const request = usePlanRequest(isMoving ? "/draft/targets" : null, { work: move?.bar.work });
  const targets = /** @type {Target[] | null} */ (isMoving ? request.data : null);
  const startOf = (/** @type {Move} */ { bar, shift }) => workOf(chart, bar.work).start + shift;
  const rangesOn = (/** @type {string} */ row) => targets?.flatMap((each) => (each.row === row ? each.ranges : []));

  /** Returns a round number of periods that is at least so many pixels long. */
  const stepOf = (/** @type {number} */ pixels) =>
    Math.ceil(roundStep(pixels * scale.perPixel) / chart.period) * chart.period;

  /**
   * Rounds a pointer's shift, so that the work starts at a round time or at the edge of a shaded range nearby.
   * @param {import("../model.js").Bar} bar
   * @param {number} shift
   * @param {string} row
   */
  function snap(bar, shift, row) {
    const [{ start }, step, reach] = [workOf(chart, bar.work), stepOf(1), MAGNET_PIXELS * scale.perPixel];
    if (Math.abs(shift) < reach / 2) return 0;
    const round = Math.max(chart.start + Math.round((start + shift - chart.start) / step) * step, chart.now);
    const allowed = (rangesOn(row) ?? []).map(([first, last]) => Math.min(Math.max(round, first), last));
    const closest = nearest(allowed, (time) => Math.abs(time - round)) ?? round;
    return (Math.abs(closest - round) <= reach ? closest : round) - start;
  }

  /** Says where the work would go, and warns if that is outside the shaded ranges. */
  function describe(/** @type {Move} */ wanted) {
    const start = startOf(wanted);
    const isLikely = rangesOn(wanted.row)?.some(([first, last]) => first <= start && start <= last) ?? true;
    return { place: `${wanted.row}, ${when(start, chart)}`, warning: isLikely ? "" : "It is unlikely to fit here." };
  }

  /** Sends the move, unless the bar is where it was. */
  async function drop(/** @type {Move} */ wanted) {
    const { bar, shift, row } = wanted;
    if (!shift && row === bar.row) return setMove(null);
    setMove({ ...wanted, isDropped: true });
    const time = new Date(startOf(wanted)).toISOString();
    const start = chart.daily ? time.slice(0, 10) : time;
    const isAccepted = await change({
      kind: "move",
      work: bar.work,
      start,
      row: row === bar.row ? null : row,
      push: true,
    });
    if (isAccepted) onMoved({ ...referTo(chart, bar.work), start: startOf(wanted) }, row);
    else setMove(null);
  }

  // Work with several bars may be held by a later one, and the shaded ranges are shifted to match it.
  const lead = move ? move.bar.start - workOf(chart, move.bar.work).start : 0;
  return { move, isMoving, targets, lead, setMove, stepOf, snap, describe, drop };
}
