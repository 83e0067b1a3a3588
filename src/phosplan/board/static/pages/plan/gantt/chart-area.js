// Lays out the chart: its toolbar, the time axis, the rows, the stock curves and the legend.

import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { amount } from "../../../core/format.js";
import { html } from "../../../core/html.js";
import { usePlan, usePlanRequest } from "../../../core/plan.js";
import { useChart } from "../context.js";
import { Legend } from "./legend.js";
import { LOWEST_ROW, Rows } from "./rows.js";
import { StockCurve } from "./stock-curve.js";
import { TimeAxis } from "./time-axis.js";
import { Toolbar } from "./toolbar.js";
import { createScale, useTimeRange } from "./use-time-range.js";

const NAMES_WIDTH = 160;

export function ChartArea() {
  const { chart, model, curves } = useChart();
  const { plan } = usePlan();
  const range = useTimeRange(chart);
  const scroller = useRef(/** @type {HTMLElement | null} */ (null));
  const size = useSize(scroller);
  const width = Math.max(size.width - NAMES_WIDTH, 100);
  const scale = useMemo(() => createScale(range.from, range.to, width), [range.from, range.to, width]);
  const { rows, filter } = useShownRows(model.rows.length * LOWEST_ROW > size.height);
  const moved = usePlanRequest(plan.draft?.steps.length ? "/draft/moved" : null).data ?? [];

  /** Ctrl and the wheel zoom, and a sideways wheel moves in time. */
  function onWheel(/** @type {WheelEvent} */ event) {
    const { ctrlKey, shiftKey, deltaX, deltaY, clientX } = event;
    const sideways = shiftKey ? deltaY || deltaX : Math.abs(deltaX) > Math.abs(deltaY) ? deltaX : 0;
    if (!ctrlKey && !sideways) return;
    event.preventDefault();
    const left = (scroller.current?.getBoundingClientRect().left ?? 0) + NAMES_WIDTH;
    if (ctrlKey) range.zoom(deltaY > 0 ? 1.25 : 0.8, (clientX - left) / width);
    else range.pan(sideways / width);
  }

  const widths = { "--names-width": `${NAMES_WIDTH}px`, "--track-width": `${width}px` };
  return html`
    <section class="chart-area" aria-label="Chart">
      <${Toolbar} range=${range} />
      <div class="gantt" style=${widths} onWheel=${onWheel}>
        <${TimeAxis} scale=${scale} />
        <${Rows} ...${{ scale, range, rows, scroller, moved }} height=${size.height} />
        ${rows.length === 0 && html`<p class="no-rows muted">This plan has no work to show.</p>`}
        <div class="stock-curves">${curves.map((item) => html`<${StockCurve} key=${item} ...${{ item, scale }} />`)}</div>
      </div>
      ${filter}
      <${Legend} hasOldPlaces=${moved.length > 0} />
    </section>
  `;
}

/**
 * Returns the inner size of an element, and draws the component again when that changes.
 * @param {import("preact").RefObject<HTMLElement | null>} reference
 */
function useSize(reference) {
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const element = /** @type {HTMLElement} */ (reference.current);
    const measure = () => setSize({ width: element.clientWidth, height: element.clientHeight });
    const observer = new ResizeObserver(() => requestAnimationFrame(measure));
    observer.observe(element);
    measure();
    return () => observer.disconnect();
  }, []);
  return size;
}

/**
 * Returns the rows to show. Where they do not all fit, a search leaves only those with the work that it has found,
 * and `filter` is the switch for that.
 * @param {boolean} overflows
 */
function useShownRows(overflows) {
  const { model, selection } = useChart();
  const { choice, related } = selection;
  const [isFiltered, setFiltered] = useState(false);
  useEffect(() => {
    if (!choice?.work) setFiltered(Boolean(choice?.reveal));
  }, [choice]);
  const matching = useMemo(
    () => (related ? model.rows.filter((row) => row.workBars.some((bar) => related.has(bar.work))) : []),
    [model, related],
  );
  if (!overflows || !matching.length) return { rows: model.rows, filter: null };
  const filter = html`
    <label class="row-filter">
      <input type="checkbox" checked=${isFiltered} onChange=${() => setFiltered(!isFiltered)} />
      ${` Show only the rows of the selection (${amount(matching.length)} of ${amount(model.rows.length)})`}
    </label>
  `;
  return { rows: isFiltered ? matching : model.rows, filter };
}
