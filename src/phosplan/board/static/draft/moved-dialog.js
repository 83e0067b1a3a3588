// Lists the work that the draft's last change has moved, or that the whole draft has.

import { useState } from "preact/hooks";
import { amount, when } from "../core/format.js";
import { html } from "../core/html.js";
import { usePlan, usePlanRequest } from "../core/plan.js";
import { href } from "../core/route.js";
import { Dialog } from "../ui/dialog.js";
import { Loaded } from "../ui/feedback.js";
import { Choice } from "../ui/form.js";
import { Table } from "../ui/table.js";
import { workTitle } from "./messages.js";

/** @typedef {import("./messages.js").MovedWork} MovedWork */

const SPANS = [
  ["step", "The last change"],
  ["plan", "The whole draft"],
];
const HOUR = 3_600_000;

/** @param {{ onClose: () => void }} props */
export function MovedDialog({ onClose }) {
  const [since, setSince] = useState("step");
  const request = usePlanRequest("/draft/moved", { since, added: true });
  const choose = (/** @type {Event} */ event) => setSince(/** @type {HTMLSelectElement} */ (event.target).value);
  return html`
    <${Dialog} title="What moved" onClose=${onClose} wide>
      <div class="toolbar"><${Choice} label="Moved by" options=${SPANS} chosen="step" onChange=${choose} /></div>
      <${Loaded} request=${request}>
        ${(/** @type {MovedWork[]} */ rows) =>
          rows.length ? html`<${MovedTable} rows=${rows} onFollow=${onClose} />` : html`<p>No work has moved.</p>`}
      <//>
    <//>
  `;
}

/** @param {{ rows: MovedWork[], onFollow: () => void }} props */
function MovedTable({ rows, onFollow }) {
  const { plan, planner } = usePlan();
  const where = (/** @type {string | null} */ place, /** @type {number | null} */ start) =>
    start === null ? "Not in the plan" : `${place}, ${when(start, plan.clock)}`;
  const link = (/** @type {MovedWork} */ row) => {
    const address = href(planner.name, "plan", { work: row.work, plant: row.plant || null });
    return row.start === null ? workTitle(row) : html`<a href=${address} onClick=${onFollow}>${workTitle(row)}</a>`;
  };
  /** @type {import("../ui/table.js").Column[]} */
  const columns = [
    { title: "Work", value: workTitle, show: link },
    { title: "Before", value: (row) => row.was_start, show: (row) => where(row.was_place, row.was_start) },
    { title: "After", value: (row) => row.start, show: (row) => where(row.place, row.start) },
    { title: "Starts", value: shiftOf, show: (row) => describeShift(row, plan.clock.daily) },
  ];
  return html`<${Table} label="The work that has moved" columns=${columns} rows=${rows} />`;
}

/** @param {MovedWork} row */
const shiftOf = ({ start, was_start }) => (start === null || was_start === null ? null : (start - was_start) / HOUR);

/**
 * @param {MovedWork} row
 * @param {boolean} daily
 */
function describeShift(row, daily) {
  const hours = shiftOf(row);
  if (hours === null) return "";
  if (!hours) return row.place === row.was_place ? "as before, with another end or size" : "as before";
  const size = Math.abs(hours);
  let span = size < 2 ? `${Math.round(size * 60)} min` : `${amount(Math.round(size * 10) / 10)} h`;
  if (daily || size >= 72) span = size === 24 ? "1 day" : `${amount(Math.round(size / 2.4) / 10)} days`;
  return `${span} ${hours > 0 ? "later" : "earlier"}`;
}
