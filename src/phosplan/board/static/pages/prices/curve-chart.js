// Draws the extra cost against the delivery date. A point is chosen by a click, or by the arrow keys.

import { amount, when } from "../../core/format.js";
import { html } from "../../core/html.js";

/**
 * @typedef {"fits" | "displaces" | "no_plan" | "impossible"} Status
 *
 * @typedef {object} Point
 * @property {number} point  From 1, by date.
 * @property {string} due
 * @property {Status} status
 * @property {number | null} extra_cost
 * @property {string | null} plant_id
 * @property {number | null} moved
 * @property {string} note
 */

/**
 * Each status has a shape of its own, so that it does not depend on colour.
 * @type {Record<Status, { title: string, tone: import("../../ui/feedback.js").Tone, shape: string }>}
 */
export const STATUSES = {
  fits: { title: "Fits", tone: "good", shape: "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0" },
  displaces: { title: "Displaces others", tone: "warning", shape: "M0-7L7 5H-7Z" },
  no_plan: { title: "No plan found", tone: "neutral", shape: "M-5-5H5V5H-5Z" },
  impossible: { title: "Impossible", tone: "bad", shape: "M-5-5L5 5M-5 5L5-5" },
};

// The dates that have no plan are in a row of their own, above all the costs.
const [WIDTH, HEIGHT, LEFT, RIGHT, NO_PLAN, TOP, BOTTOM] = [560, 300, 70, 525, 30, 58, 255];
const LABEL_WIDTH = 76;
/** @type {Record<string, number>} */
const KEY_STEPS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -Infinity, End: Infinity };

/** @param {{ points: Point[], chosen: number, choose: (point: number) => void, clock: import("../../core/format.js").Clock }} props */
export function CurveChart({ points, chosen, choose, clock }) {
  const times = points.map(({ due }) => Date.parse(due));
  const ticks = costTicks(points.flatMap((each) => each.extra_cost ?? []));
  const [toX, toY] = [scale(times, LEFT + 20, RIGHT), scale(ticks, BOTTOM, TOP)];
  const marks = points.map((point) => ({
    point,
    date: when(Date.parse(point.due), clock),
    x: toX(Date.parse(point.due)),
    y: point.extra_cost === null ? NO_PLAN : toY(point.extra_cost),
  }));
  // The line breaks at a date that has no plan.
  const line = marks.map(({ point, x, y }, at) =>
    point.extra_cost === null ? "" : `${points[at - 1]?.extra_cost == null ? "M" : "L"}${x} ${y}`,
  );
  const onKeyDown = (/** @type {KeyboardEvent} */ event) => {
    const step = KEY_STEPS[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const next = Math.min(Math.max(chosen + step, 1), points.length);
    choose(next);
    /** @type {SVGElement | undefined} */ (
      /** @type {Element} */ (event.currentTarget).querySelectorAll("[role=radio]")[next - 1]
    )?.focus();
  };
  return html`
    <figure class="price-chart">
      <svg viewBox=${`0 0 ${WIDTH} ${HEIGHT}`} role="radiogroup" aria-label="Extra cost by delivery date" onKeyDown=${onKeyDown}>
        <g aria-hidden="true">
          <text x="0" y="12">Extra cost</text>
          ${points.some((each) => each.extra_cost === null) && html`<${GridLine} y=${NO_PLAN} text="No plan" />`}
          ${ticks.map((cost) => html`<${GridLine} y=${toY(cost)} text=${amount(cost)} />`)}
          ${spaced(marks).map(({ x, date }) => html`<${DateLabel} x=${x} date=${date} />`)}
          <path class="price-line" d=${line.join("")} />
        </g>
        ${marks.map((mark) => html`<${Mark} ...${mark} isChosen=${mark.point.point === chosen} choose=${choose} />`)}
      </svg>
      <figcaption>
        ${Object.values(STATUSES).map(
          ({ title, tone, shape }) =>
            html`<span><svg viewBox="-8 -8 16 16" aria-hidden="true"><path class=${`price-${tone}`} d=${shape} /></svg> ${title}</span>`,
        )}
      </figcaption>
    </figure>
  `;
}

/** @param {{ point: Point, date: string, x: number, y: number, isChosen: boolean, choose: (point: number) => void }} props */
function Mark({ point, date, x, y, isChosen, choose }) {
  const { title, tone, shape } = STATUSES[point.status];
  const text = `${date}: ${title}${point.extra_cost === null ? "" : `, ${amount(point.extra_cost)}`}. ${point.note}`;
  return html`
    <g role="radio" aria-checked=${isChosen} aria-label=${text} tabindex=${isChosen ? 0 : -1}
      transform=${`translate(${x} ${y})`} onClick=${() => choose(point.point)}>
      <title>${text}</title>
      <circle class="price-ring" r="12" />
      <path class=${`price-${tone}`} d=${shape} />
    </g>
  `;
}

/** @param {{ y: number, text: string }} props */
function GridLine({ y, text }) {
  return html`<line x1=${LEFT} x2=${WIDTH} y1=${y} y2=${y} /><text x=${LEFT - 8} y=${y + 4} text-anchor="end">${text}</text>`;
}

/** @param {{ x: number, date: string }} props */
function DateLabel({ x, date }) {
  const lines = date.split(/ (?=\d+:)/);
  return html`
    <line x1=${x} x2=${x} y1=${BOTTOM} y2=${BOTTOM + 6} />
    ${lines.map((text, at) => html`<text x=${x} y=${BOTTOM + 24 + 14 * at} text-anchor="middle">${text}</text>`)}
  `;
}

/**
 * Returns the marks that have room for a label.
 * @template {{ x: number }} T
 * @param {T[]} marks
 */
function spaced(marks) {
  /** @type {T[]} */
  const kept = [];
  for (const mark of marks) if (mark.x - (kept.at(-1)?.x ?? -Infinity) >= LABEL_WIDTH) kept.push(mark);
  return kept;
}

/**
 * Returns a function that maps the range of these values onto the range from `start` to `end`.
 * @param {number[]} values
 * @param {number} start
 * @param {number} end
 */
function scale(values, start, end) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return (/** @type {number} */ value) => start + (end - start) * (high > low ? (value - low) / (high - low) : 0.5);
}

/**
 * Returns a few round amounts that span these costs and zero.
 * @param {number[]} costs
 */
function costTicks(costs) {
  const [low, high] = [Math.min(0, ...costs), Math.max(1, ...costs)];
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * ([1, 2, 5].find((factor) => 5 * factor * power >= high - low) ?? 10);
  const first = Math.floor(low / step);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, at) => (first + at) * step);
}
