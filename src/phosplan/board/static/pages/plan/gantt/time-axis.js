// Draws the time axis, and the lines that run down from it: the grid, now, and the selected order's due time.

import { useEffect, useMemo, useState } from "preact/hooks";
import { html } from "../../../core/html.js";
import { useChart } from "../context.js";
import { listTicks, MINUTE } from "./ticks.js";
import { spanStyle } from "./use-time-range.js";

// A label that starts nearer than this to the right edge would be cut.
const LABEL_PIXELS = 46;

/** @param {{ scale: import("./use-time-range.js").Scale }} props */
export function TimeAxis({ scale }) {
  const { chart, selection } = useChart();
  const ticks = useMemo(() => listTicks(scale, chart), [scale, chart]);
  const present = usePresent(chart);
  const statuses = selection.trace?.statuses ?? [];
  const due = statuses.length === 1 ? statuses[0]?.due : null;
  const at = (/** @type {number} */ time) => ({ left: `${scale.x(time)}px` });
  const line = (/** @type {string} */ kind, /** @type {string} */ text, /** @type {number} */ time) =>
    scale.from <= time &&
    time <= scale.to &&
    html`
      <div class="time-line ${kind} ${scale.x(time) > scale.width - LABEL_PIXELS ? "at-edge" : ""}" style=${at(time)}>
        <span>${text}</span>
      </div>
    `;
  const tickLabel = (/** @type {import("./ticks.js").Tick} */ { time, title, detail }) =>
    scale.x(time) < scale.width - LABEL_PIXELS &&
    html`<div class="tick" style=${at(time)}><span>${title}</span> <span>${detail}</span></div>`;
  return html`
    <div class="time-axis">
      <div class="row-name muted"><span>${chart.daily ? "" : `${chart.zone.replaceAll("_", " ")} time`}</span></div>
      <div class="track">${ticks.map(tickLabel)}</div>
    </div>
    <div class="time-layer behind">
      ${chart.now > scale.from && html`<div class="past" style=${spanStyle(scale, scale.from, chart.now)} />`}
      ${chart.end < scale.to && html`<div class="past" style=${spanStyle(scale, chart.end, scale.to)} />`}
      ${ticks.map(({ time }) => html`<div class="grid-line" style=${at(time)} />`)}
    </div>
    <div class="time-layer">${line("now", "Now", present)}${due && line("due", "Due", due)}</div>
  `;
}

/**
 * Returns the time on the server's clock, which goes on while the chart stays open.
 * @param {import("../model.js").Chart} chart
 */
function usePresent(chart) {
  const [elapsed, setElapsed] = useState(0);
  useEffect(() => {
    const loaded = Date.now();
    setElapsed(0);
    const timer = setInterval(() => setElapsed(Date.now() - loaded), MINUTE);
    return () => clearInterval(timer);
  }, [chart]);
  return chart.present + elapsed;
}
