// Draws an item's stock under the chart, with its limits and the times at which it is outside them.

import { useMemo, useState } from "preact/hooks";
import { amount, when } from "../../../core/format.js";
import { html } from "../../../core/html.js";
import { usePlanRequest } from "../../../core/plan.js";
import { useChart } from "../context.js";
import { Tooltip } from "./tooltip.js";
import { pixelsOf } from "./use-time-range.js";

/**
 * @typedef {{ start: number, end: number, level: number, lowest: number, highest: number | null, breach: string }} Step
 * @typedef {import("./use-time-range.js").Scale} Scale
 */

const [HEIGHT, MARGIN] = [68, 6];
// A solver's rounding is no breach.
const TOLERANCE = 1e-3;

/** @param {{ item: string, scale: Scale }} props */
export function StockCurve({ item, scale }) {
  const { chart, showCurve } = useChart();
  const { data, error } = usePlanRequest("/stock", { item });
  const steps = useMemo(() => listSteps(data ?? [], chart.stock_limits[item], chart.end), [data, chart]);
  const breach = steps.find((step) => step.breach);
  const levels = steps.map(({ level }) => level);
  const highest = chart.stock_limits[item]?.highest;
  return html`
    <div class="stock-curve" data-item=${item}>
      <div class="row-name">
        <b title=${item}>${item}</b>
        ${data && html`<small class="muted">${[...new Set([amount(least(levels)), amount(most(levels))])].join(" to ")}</small>`}
        ${breach && html`<small class="breach-note" title="First on ${when(breach.start, chart)}">${breach.breach}</small>`}
        ${!breach && highest != null && html`<small class="muted">At most ${amount(highest)}</small>`}
        <button type="button" class="close" aria-label="Remove the curve of ${item}" onClick=${() => showCurve(item, false)}>×</button>
      </div>
      ${error && html`<p class="breach-note" role="alert">${error.message}</p>`}
      ${steps.length > 0 && html`<${Plot} ...${{ item, steps, scale }} />`}
    </div>
  `;
}

/** @param {number[]} values */
const least = (values) => values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
/** @param {number[]} values */
const most = (values) => values.reduce((a, b) => Math.max(a, b), values[0] ?? 0);

/**
 * Returns each stretch of time in which the stock stays the same, with the limits that hold then.
 * @param {[number, number][]} points
 * @param {import("../model.js").StockLimits | undefined} limits
 * @param {number} horizonEnd
 * @returns {Step[]}
 */
function listSteps(points, limits, horizonEnd) {
  const highest = limits?.highest ?? null;
  // Of several levels at one time, only the last holds.
  return [...new Map(points)].map(([start, level], at, distinct) => {
    const lowest = limits?.lowest.findLast(([time]) => time <= start)?.[1] ?? 0;
    let breach = highest !== null && level > highest + TOLERANCE ? "Over its limit" : "";
    if (level < lowest - TOLERANCE) breach = level < 0 ? "Runs out" : "Under its minimum";
    return { start, end: distinct[at + 1]?.[0] ?? Math.max(horizonEnd, start), level, lowest, highest, breach };
  });
}

/**
 * The curve itself. The pointer reads a value from it, and so do the arrow keys.
 * @param {{ item: string, steps: Step[], scale: Scale }} props
 */
function Plot({ item, steps, scale }) {
  const { chart } = useChart();
  const [read, setRead] = useState(/** @type {number | null} */ (null));
  const drawing = useMemo(() => drawSteps(steps, scale), [steps, scale]);
  const numberAt = (/** @type {number} */ time) =>
    Math.max(
      0,
      steps.findLastIndex(({ start }) => start <= time),
    );
  const number = numberAt(read ?? scale.from);
  const { start, level, lowest, highest, breach } = /** @type {Step} */ (steps[number]);
  const lines = [
    `${item}: ${amount(level)}`,
    `From ${when(start, chart)}`,
    lowest ? `At least ${amount(lowest)}` : "",
    highest === null ? "" : `At most ${amount(highest)}`,
    breach,
  ];
  const onKeyDown = (/** @type {KeyboardEvent} */ { key }) => {
    const next = steps[number + Number(key === "ArrowRight") - Number(key === "ArrowLeft")];
    setRead(key === "Escape" ? null : (next?.start ?? start));
  };
  const onPointerMove = (/** @type {PointerEvent & { currentTarget: Element }} */ { clientX, currentTarget }) =>
    setRead(scale.from + (clientX - currentTarget.getBoundingClientRect().left) * scale.perPixel);
  return html`
    <div
      class="track"
      role="slider"
      tabindex="0"
      aria-label="Stock of ${item}"
      aria-valuemin="0"
      aria-valuemax=${steps.length - 1}
      aria-valuenow=${number}
      aria-valuetext=${lines.filter(Boolean).join(". ")}
      ...${{ onKeyDown, onPointerMove }}
      onPointerLeave=${() => setRead(null)}
      onBlur=${() => setRead(null)}
    >
      ${drawing}
      ${read !== null && html`<div class="stock-reader" style=${{ left: `${scale.x(read)}px` }} />`}
    </div>
    ${read !== null && html`<${Tooltip} anchor=".stock-curve :is(:hover, :focus) > .stock-reader" lines=${lines} />`}
  `;
}

/**
 * @param {Step[]} steps
 * @param {Scale} scale
 */
function drawSteps(steps, scale) {
  const values = [0, ...steps.flatMap(({ level, lowest, highest }) => [level, lowest, highest ?? 0])];
  const [low, high] = [least(values), most(values)];
  const y = (/** @type {number} */ value) => MARGIN + ((high - value) / (high - low || 1)) * (HEIGHT - 2 * MARGIN);
  const shown = steps
    .filter(({ start, end }) => end >= scale.from && start <= scale.to)
    .map((step) => ({ ...step, ...pixelsOf(scale, step.start, step.end) }));
  const [first, last] = [shown[0], shown.at(-1)];
  if (!first || !last) return null;
  const path = (/** @type {(step: Step) => number} */ value) =>
    `M${first.left},${y(value(first))}${shown.map((step) => `H${step.left}V${y(value(step))}`).join("")}H${last.left + last.width}`;
  const level = path((step) => step.level);
  const breaches = shown.flatMap(({ breach, left, width }) =>
    breach ? [`M${left},0h${width}V${HEIGHT}H${left}Z`] : [],
  );
  return html`
    <svg width=${scale.width} height=${HEIGHT} aria-hidden="true">
      <path class="stock-area" d="${level}V${y(0)}H${first.left}Z" />
      ${breaches.length > 0 && html`<path class="stock-breach" d=${breaches.join("")} />`}
      <path class="stock-level" d=${level} />
      ${(low < 0 || steps.some(({ lowest }) => lowest)) && html`<path class="stock-limit" d=${path((step) => step.lowest)} />`}
      ${first.highest !== null && html`<path class="stock-limit" d=${path((step) => step.highest ?? 0)} />`}
    </svg>
  `;
}
