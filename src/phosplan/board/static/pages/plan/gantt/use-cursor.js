// Holds the cursor: the one bar that the Tab key leads to, and from which the arrow keys go on.

import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { useChart } from "../context.js";
import { findWork, referTo } from "../model.js";

/** @typedef {{ work: import("../model.js").WorkReference, row: string, kind?: string }} Position */

/**
 * @param {import("../model.js").Row[]} rows  The rows that are shown.
 * @param {import("preact").RefObject<HTMLElement | null>} scroller
 */
export function useCursor(rows, scroller) {
  const { chart, model } = useChart();
  const [position, setPosition] = useState(/** @type {Position | null} */ (null));
  const bar = useMemo(() => {
    const names = new Set(rows.map(({ name }) => name));
    const id = position && findWork(chart, position.work);
    const own = (model.barsOfWork.get(id ?? "") ?? []).filter(({ row }) => names.has(row));
    const inRow = own.filter(({ row }) => row === position?.row);
    const first = rows.find(({ workBars }) => workBars.length)?.workBars;
    const fallback = first?.find(({ end }) => end > chart.now) ?? first?.[0];
    return inRow.find(({ kind }) => kind === position?.kind) ?? inRow[0] ?? own[0] ?? fallback ?? null;
  }, [model, rows, position]);

  // A move draws its bar anew, which takes the focus away. It is given back unless the user has left the chart.
  const hasFocus = useRef(false);
  useEffect(() => {
    const note = (/** @type {Event} */ { target }) => {
      hasFocus.current = target instanceof Node && Boolean(scroller.current?.contains(target));
    };
    const types = ["pointerdown", "focusin"];
    for (const type of types) addEventListener(type, note, true);
    return () => {
      for (const type of types) removeEventListener(type, note, true);
    };
  }, []);
  useLayoutEffect(() => {
    const element = scroller.current?.querySelector(".bar[tabindex='0']");
    if (hasFocus.current && element instanceof HTMLElement) element.focus({ preventScroll: true });
  }, [bar]);

  /** @param {import("../model.js").Bar} next */
  const goTo = ({ work, row, kind }) => setPosition({ work: referTo(chart, work), row, kind });
  return { bar, goTo, setPosition };
}
