// Draws one bar, and puts into words what it shows.

import { amount, when } from "../../../core/format.js";
import { html } from "../../../core/html.js";
import { whenEnding, workOf, workTitle } from "../model.js";
import { barColours, fittingLines, longestFreeStretch } from "./labels.js";
import { pixelsOf } from "./use-time-range.js";

/**
 * @typedef {import("../model.js").Bar} Bar
 *
 * @typedef {object} Look  All that decides how the bars are drawn.
 * @property {import("../model.js").Chart} chart
 * @property {import("./use-time-range.js").Scale} scale
 * @property {Record<string, string>} labels  The planner's words.
 * @property {number} barHeight
 * @property {string | null} selected
 * @property {Set<string> | null} related
 * @property {boolean} dimsOthers  Whether work that is not related is drawn pale.
 * @property {boolean} mayEdit
 */

const COVERING_KINDS = new Set(["preparation", "under_way", "virtual", "work", "loading", "changeover", "stop"]);
const NARROWEST_LABEL = 14;
const SIGN_WIDTH = 12;

/**
 * Says why a work item cannot be moved, or returns "" if it can.
 * @param {import("../model.js").Chart} chart
 * @param {string} id
 * @param {boolean} mayEdit
 * @param {string} busy  What is being done to the plan, if anything.
 */
export function whyImmovable(chart, id, mayEdit, busy = "") {
  const { place, start, pinned } = workOf(chart, id);
  if (!mayEdit || place === undefined) return "You can only read this work.";
  if (start < chart.now) return "It has begun, so it cannot be moved.";
  if (busy) return "Wait until the last change is done.";
  return pinned ? "It is pinned. Unpin it to move it." : "";
}

/**
 * Returns the lines that describe a bar in full, for its tooltip and for a screen reader.
 * @param {Bar} bar
 * @param {Pick<Look, "chart" | "labels">} look
 */
export function describeBar(bar, { chart, labels }) {
  const kind = chart.legend[bar.kind] ?? "";
  const times = `${when(bar.start, chart)} to ${whenEnding(bar.end, chart)}`;
  if (!bar.isWork) return bar.note ? [bar.note] : [kind, times];
  const { place, place_noun: noun = labels.place, quantity, pinned, facts = [] } = workOf(chart, bar.work);
  return [
    workTitle(chart, bar.work),
    `${kind}: ${times}`,
    place === undefined ? "" : `${noun}: ${place}`,
    quantity === undefined ? "" : `${labels.quantity}: ${amount(quantity)}`,
    ...facts.map(([name, text]) => `${name}: ${text}`),
    bar.isLate ? "Late" : "",
    pinned ? "Pinned" : "",
  ].filter(Boolean);
}

/**
 * `inFront` are the bars of its row that are drawn after it, and `isCursor` says that the Tab key leads to it.
 * @param {{ bar: Bar, inFront: () => Bar[], look: Look, isCursor: boolean }} props
 */
export function ChartBar({ bar, inFront, look, isCursor }) {
  const { chart, scale, selected, related } = look;
  const { left, width } = pixelsOf(scale, bar.start, bar.end);
  const isRelated = Boolean(related?.has(bar.work));
  const colours = barColours(chart.colours[bar.colourName], bar.kind, look.dimsOthers && !isRelated);
  const style = { left: `${left}px`, width: `${width}px`, ...colours };
  const isPinned = bar.isWork && Boolean(workOf(chart, bar.work).pinned);
  const signs = Number(bar.isLate) + Number(isPinned);
  const text = bar.label && width >= NARROWEST_LABEL && drawLabel(bar, inFront(), look, signs);
  if (!bar.isWork) return html`<div class="shape kind-${bar.kind}" style=${style} data-bar=${bar.index}>${text}</div>`;

  const states = {
    movable: !whyImmovable(chart, bar.work, look.mayEdit),
    late: bar.isLate,
    pinned: isPinned,
    selected: bar.work === selected,
    related: isRelated,
    narrow: width < 6,
  };
  const classes = Object.entries(states).flatMap(([name, holds]) => (holds ? [name] : []));
  return html`
    <div
      class="bar shape kind-${bar.kind} ${classes.join(" ")}"
      style=${style}
      data-work=${bar.work}
      data-bar=${bar.index}
      role="button"
      tabindex=${isCursor ? 0 : -1}
      aria-pressed=${states.selected}
      aria-label=${[...describeBar(bar, look), `Row ${bar.row}`].join(". ")}
    >
      ${text}
      ${signs > 0 && html`<span class="signs">${isPinned && html`<i class="sign-pinned" />`}${bar.isLate && html`<i class="sign-late" />`}</span>`}
    </div>
  `;
}

/**
 * Writes the label on the longest part of the bar that is in view and under no other bar.
 * @param {Bar} bar
 * @param {Bar[]} inFront
 * @param {Look} look
 * @param {number} signs  How many signs stand at the bar's end.
 */
function drawLabel(bar, inFront, { scale, barHeight }, signs) {
  const covers = inFront.filter(({ kind }) => COVERING_KINDS.has(kind));
  const last = Math.min(bar.end, scale.to) - signs * SIGN_WIDTH * scale.perPixel;
  const free = longestFreeStretch(Math.max(bar.start, scale.from), last, covers);
  const lines = fittingLines(bar.label, scale.x(free.end) - scale.x(free.start), barHeight);
  const left = scale.x(free.start) - pixelsOf(scale, bar.start, bar.end).left;
  return lines.length > 0 && html`<span class="bar-label" style=${{ left: `${left}px` }}>${lines.join("\n")}</span>`;
}
