// Lists what the keys and the mouse do in the chart.

import { useState } from "preact/hooks";
import { html } from "../../../core/html.js";
import { Dialog } from "../../../ui/dialog.js";

const KEYS = [
  ["Tab", "Go to the bars, and on to the panel"],
  ["Arrow keys", "Go from bar to bar. Home and End go to a row's first and last."],
  ["Enter", "Select the bar"],
  ["Space", "Pick the bar up. The arrow keys then move it, in small steps with Shift, and Enter drops it."],
  ["Escape", "Cancel a move, or clear the selection"],
  ["+ and −", "Zoom. So does the mouse wheel with Ctrl."],
  ["Page Up, Page Down", "Show earlier or later. So does dragging the background."],
  ["Ctrl+Z, Ctrl+Y", "Undo and redo"],
];

export function KeysButton() {
  const [isOpen, setOpen] = useState(false);
  return html`
    <button type="button" onClick=${() => setOpen(true)}>Keys</button>
    ${
      isOpen &&
      html`
        <${Dialog} title="Keys of the chart" onClose=${() => setOpen(false)}>
          <dl class="chart-facts">${KEYS.map(([key, effect]) => html`<dt>${key}</dt><dd>${effect}</dd>`)}</dl>
        <//>
      `
    }
  `;
}
