// Shows the log of who did what, a page at a time.

import { useState } from "preact/hooks";
import { useBoard } from "../../core/board.js";
import { BROWSER_CLOCK, label, when } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { withoutRunIds } from "../../core/run-names.js";
import { Loaded } from "../../ui/feedback.js";
import { Table } from "../../ui/table.js";

const PAGE_SIZE = 50;
/** @type {Record<string, string>} The actions whose stored names are not plain words. */
const ACTIONS = { "take token": "Begin editing", "release token": "Release a plant", actual: "Record an actual start" };

/** @type {import("../../ui/table.js").Column[]} */
const COLUMNS = [
  { title: "When", show: (row) => html`<time>${when(1000 * row.time, BROWSER_CLOCK)}</time>` },
  { title: "Who", show: (row) => row.user },
  { title: "What", show: (row) => ACTIONS[row.action] ?? label(row.action) },
  { title: "Planner", show: (row) => label(row.planner) },
  { title: "Details", show: (row) => withoutRunIds(row.detail) },
];

export function Log() {
  const { status } = useBoard();
  // The id of the last entry of each page before the one that is shown.
  const [passed, setPassed] = useState(/** @type {number[]} */ ([]));
  // One more entry than is shown tells whether there is an older page.
  const request = useRequest("log", { before: passed.at(-1), most: PAGE_SIZE + 1 }, status);
  const rows = /** @type {{ id: number }[]} */ (request.data ?? []);
  const last = rows.length > PAGE_SIZE ? rows[PAGE_SIZE - 1] : undefined;
  // The buttons stay enabled for the keyboard, whose focus would otherwise be lost while a page loads.
  return html`
    <section class="card">
      <div class="toolbar">
        <h2>Log</h2>
        <span class="end muted">Page ${passed.length + 1}</span>
        <button type="button" aria-disabled=${!passed.length} onClick=${() => setPassed(passed.slice(0, -1))}>Newer</button>
        <button type="button" aria-disabled=${!last} onClick=${() => last && setPassed([...passed, last.id])}>Older</button>
      </div>
      <${Loaded} request=${request}>
        ${() => html`<${Table} label="Log" columns=${COLUMNS} rows=${rows.slice(0, PAGE_SIZE)} />`}
      <//>
    </section>
  `;
}
