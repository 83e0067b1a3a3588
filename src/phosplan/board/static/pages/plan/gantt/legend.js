// Explains the kinds of bar and the colours. A click on a colour highlights its work.

import { useMemo, useState } from "preact/hooks";
import { html } from "../../../core/html.js";
import { useChart } from "../context.js";
import { workOf, workTitle } from "../model.js";
import { barColours } from "./labels.js";

const collator = new Intl.Collator("en", { numeric: true });

/** @param {{ hasOldPlaces: boolean }} props */
export function Legend({ hasOldPlaces }) {
  const { chart, model } = useChart();
  const { kinds, colours, hasPins } = useMemo(() => listEntries(model), [model]);
  const entry = (/** @type {string} */ classes, /** @type {string} */ text, kind = "") =>
    html`<span><i class=${classes} style=${barColours(undefined, kind)} />${text}</span>`;
  return html`
    <div class="chart-legend">
      <${ColourButtons} colours=${colours} />
      <div class="muted">
        ${kinds.map(([kind, text]) => entry(`swatch kind-${kind}`, text, kind))}
        ${chart.late_work.length > 0 && entry("sign-late", chart.legend.late ?? "Late")}
        ${hasPins && entry("sign-pinned", "Pinned")}
        ${hasOldPlaces && entry("swatch old-place", "Before the last change")}
      </div>
    </div>
  `;
}

/**
 * A button for each colour. The Tab key stops at only one of them, and the arrow keys go on from there.
 * @param {{ colours: [string, string][] }} props
 */
function ColourButtons({ colours }) {
  const { chart, selection } = useChart();
  const [focused, setFocused] = useState(0);
  const onKeyDown = (/** @type {KeyboardEvent & { target: Element }} */ { key, target }) => {
    const next = { ArrowLeft: target.previousElementSibling, ArrowRight: target.nextElementSibling }[key];
    if (next instanceof HTMLElement) next.focus();
  };
  const button = (/** @type {[string, string]} */ [colourName, text], /** @type {number} */ number) => {
    const isChosen = selection.choice?.colourName === colourName;
    return html`
      <button
        type="button"
        aria-pressed=${isChosen}
        tabindex=${number === Math.min(focused, colours.length - 1) ? 0 : -1}
        onFocus=${() => setFocused(number)}
        onClick=${() => selection.choose(isChosen ? null : { colourName })}
      >
        <i class="swatch" style=${{ background: chart.colours[colourName] }} />${text}
      </button>
    `;
  };
  return html`<div role="toolbar" aria-label="Highlight a product" onKeyDown=${onKeyDown}>${colours.map(button)}</div>`;
}

/**
 * Returns the kinds and the colours that the chart has. Where some plants are shown in detail, the colours are theirs.
 * @param {import("../model.js").Model} model
 */
function listEntries({ chart, bars }) {
  const used = new Set(bars.map(({ kind }) => kind));
  const work = bars.filter((bar) => bar.isWork);
  const inDetail = work.filter(({ kind }) => kind !== "virtual");
  const oneBarEach = new Map((inDetail.length ? inDetail : work).map((bar) => [bar.colourName, bar]));
  /** @type {[string, string][]} */
  const colours = [...oneBarEach].map(([name, bar]) => [
    name,
    bar.kind === "loading" || name === workOf(chart, bar.work).product ? name : workTitle(chart, bar.work),
  ]);
  return {
    kinds: Object.entries(chart.legend).filter(([kind]) => used.has(kind) && kind !== "late"),
    colours: colours.sort(([a], [b]) => collator.compare(a, b)),
    hasPins: Object.values(chart.work).some(({ pinned }) => pinned),
  };
}
