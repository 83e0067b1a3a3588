// Lists all that is broken in the user's draft, under the bar.

import { amount, counted } from "../core/format.js";
import { html } from "../core/html.js";
import { usePlan } from "../core/plan.js";
import { href } from "../core/route.js";

/** @typedef {{ message: string, work: string | null, plant: string | null, item: string | null }} Fault */

/** @param {{ faults: Fault[], count: number }} props */
export function Faults({ faults, count }) {
  const { planner } = usePlan();
  const link = (/** @type {Fault} */ { work, plant, item }) => {
    const address = href(planner.name, "plan", { work, item, plant: plant || null });
    return (work || item) && html`<a href=${address}>${work ? "Show the work" : "Show the stock"}</a>`;
  };
  return html`
    <details class="draft-faults" open>
      <summary>
        <b>${counted(count, "fault")} to mend before you can publish.</b> Move the work, re-optimise, or undo.
      </summary>
      <ul tabindex="0" aria-label="Faults">
        ${faults.map((fault) => html`<li>${fault.message} ${link(fault)}</li>`)}
        ${count > faults.length && html`<li>There are ${amount(count - faults.length)} more, which are not listed.</li>`}
      </ul>
    </details>
  `;
}
