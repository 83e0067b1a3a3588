// Holds the stretch of time that is in view, and the ways to change it.

import { useLayoutEffect, useState } from "preact/hooks";
import { DAY } from "./ticks.js";

/**
 * @typedef {{ from: number, to: number, width: number, x: (time: number) => number, perPixel: number }} Scale
 * @typedef {ReturnType<typeof useTimeRange>} TimeRange
 */

// The chart opens on the whole horizon, or on this much of a longer one.
const FIRST_SPAN = 56 * DAY;
const FEWEST_PERIODS = 4;

/** @param {import("../model.js").Chart} chart */
export function useTimeRange(chart) {
  const { start, end, now, period } = chart;

  /**
   * Returns the nearest range that is neither too short nor far outside the horizon.
   * @param {number} from
   * @param {number} to
   */
  function limited(from, to) {
    const span = Math.max(Math.min(to - from, 1.1 * (end - start)), FEWEST_PERIODS * period);
    const first = Math.max(Math.min(from, end - span / 2), start - span / 20);
    return { from: first, to: first + span };
  }

  function opening() {
    const from = Math.max(start, Math.min(now - 2 * DAY, end - FIRST_SPAN));
    return limited(from, Math.min(end, from + FIRST_SPAN));
  }

  const [range, setRange] = useState(opening);
  // A plan that has been rolled forward has another horizon.
  useLayoutEffect(() => setRange(opening()), [start]);
  const span = range.to - range.from;
  const show = (/** @type {number} */ from, /** @type {number} */ to) => setRange(limited(from, to));
  return {
    ...range,
    show,
    showAll: () => show(start, end),
    showNow: () => show(now - span / 20, now + 0.95 * span),
    /** Shifts the view by a share of its width. */
    pan: (/** @type {number} */ share) =>
      setRange(({ from, to }) => limited(from + share * (to - from), to + share * (to - from))),
    /** Multiplies the span by `factor`, around the point at the share `at` of the width. */
    zoom: (/** @type {number} */ factor, at = 0.5) =>
      setRange(({ from, to }) => {
        const [fixed, wanted] = [from + at * (to - from), Math.max((to - from) * factor, FEWEST_PERIODS * period)];
        return limited(fixed - at * wanted, fixed + (1 - at) * wanted);
      }),
    /** Brings a stretch of time into view, and zooms out only if it does not fit. */
    reveal(/** @type {number} */ first, /** @type {number} */ last) {
      if (range.from <= first && last <= range.to) return;
      const half = Math.max(span, 1.2 * (last - first)) / 2;
      show((first + last) / 2 - half, (first + last) / 2 + half);
    },
  };
}

/**
 * @param {number} from
 * @param {number} to
 * @param {number} width
 * @returns {Scale}
 */
export function createScale(from, to, width) {
  const perPixel = (to - from) / width;
  return { from, to, width, perPixel, x: (time) => (time - from) / perPixel };
}

/**
 * Returns the pixels that a stretch of time takes, cut just outside the view.
 * @param {Scale} scale
 * @param {number} start
 * @param {number} end
 */
export function pixelsOf({ x, width }, start, end) {
  const inView = (/** @type {number} */ time) => Math.min(Math.max(x(time), -8), width + 8);
  return { left: inView(start), width: Math.max(inView(end) - inView(start), 2) };
}

/**
 * Returns the style that puts an element on a stretch of time.
 * @param {Scale} scale
 * @param {number} start
 * @param {number} end
 */
export function spanStyle(scale, start, end) {
  const { left, width } = pixelsOf(scale, start, end);
  return { left: `${left}px`, width: `${width}px` };
}
