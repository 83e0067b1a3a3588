// Shows details beside a part of the chart.

import { useLayoutEffect, useRef } from "preact/hooks";
import { html } from "../../../core/html.js";

const GAP = 8;

/**
 * Shows lines of text above the element that the selector `anchor` finds, or under it where they would hide the
 * time axis. The first line is the title. A screen reader gets the same text as the element's name.
 * @param {{ anchor: string, lines: string[] }} props
 */
export function Tooltip({ anchor, lines }) {
  const tip = useRef(/** @type {HTMLElement | null} */ (null));
  useLayoutEffect(() => {
    const [element, box] = [tip.current, document.querySelector(anchor)?.getBoundingClientRect()];
    if (!element) return;
    element.hidden = !box;
    if (!box) return;
    const axis = /** @type {Element} */ (document.querySelector(".time-axis")).getBoundingClientRect();
    const above = box.top - element.offsetHeight - GAP;
    element.style.left = `${Math.max(Math.min(box.left, axis.right - element.offsetWidth - GAP), GAP)}px`;
    element.style.top = `${above < axis.bottom ? box.bottom + GAP : above}px`;
  });
  return html`
    <div ref=${tip} class="chart-tooltip" aria-hidden="true">
      ${lines.filter(Boolean).map((line) => html`<div>${line}</div>`)}
    </div>
  `;
}
