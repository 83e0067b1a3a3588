// Shows details beside a part of the chart.

import { useLayoutEffect, useRef } from "preact/hooks";
import { html } from "../../../core/html.js";

const GAP = 8;

/**
 * Shows lines of text above the element that the selector `anchor` finds. The first line is the title.
 * A screen reader does not need it, since each bar has the same text as its name.
 * @param {{ anchor: string, lines: string[] }} props
 */
export function Tooltip({ anchor, lines }) {
  const tip = useRef(/** @type {HTMLElement | null} */ (null));
  useLayoutEffect(() => {
    const [element, box] = [tip.current, document.querySelector(anchor)?.getBoundingClientRect()];
    if (!element) return;
    element.hidden = !box;
    if (!box) return;
    element.style.left = `${Math.max(Math.min(box.left, innerWidth - element.offsetWidth - GAP), GAP)}px`;
    element.style.top = `${Math.max(box.top - element.offsetHeight - GAP, 0)}px`;
  });
  return html`
    <div ref=${tip} class="chart-tooltip" aria-hidden="true">
      ${lines.filter(Boolean).map((line) => html`<div>${line}</div>`)}
    </div>
  `;
}
