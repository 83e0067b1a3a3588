// Shows how one planner stands: its key figures against the plan before, or how to get a first plan.

import { useBoard } from "../../core/board.js";
import { amount, label, planTitle } from "../../core/format.js";
import { html } from "../../core/html.js";
import { href } from "../../core/route.js";
import { Badge } from "../../ui/feedback.js";
import { describeKind } from "./entry-groups.js";

/** @typedef {import("../../shell/attention.js").PlannerState} PlannerState */

/** @param {{ state: PlannerState }} props */
export function PlannerCard({ state }) {
  const { name, plan, previous_plan: previous, figures } = state;
  const purpose = useBoard().planners.find((planner) => planner.name === name)?.purpose;
  const body = plan
    ? html`
        <p><a href=${href(name, "plan")}>${planTitle(plan.published_at)}</a></p>
        <table class="figures" aria-label=${`Key figures of ${name}`}>
          <tbody>${figures.map((figure) => html`<${FigureRow} figure=${figure} />`)}</tbody>
        </table>
        ${
          previous
            ? html`<a class="foot" href=${href(name, "history", { run: previous.run })}>Compared with the plan before</a>`
            : html`<span class="foot muted">There is no earlier plan to compare with.</span>`
        }
      `
    : html`
        <p>${purpose}</p>
        ${state.may_run && html`<a class="foot button" href=${href(name, "import")}>Load an export or an example</a>`}
      `;
  return html`
    <section class="card planner-card" aria-label=${label(name)}>
      <header><h2>${label(name)}</h2><${StateBadge} state=${state} /></header>
      ${body}
    </section>
  `;
}

/** @param {{ state: PlannerState }} props */
function StateBadge({ state: { counts, plan } }) {
  const count = Object.values(counts).reduce((sum, each) => sum + each, 0);
  if (!count) return plan ? html`<${Badge} tone="good">All is well<//>` : html`<${Badge}>No plan yet<//>`;
  const isGrave = Object.keys(counts).some((kind) => describeKind(kind).tone === "bad");
  return html`<${Badge} tone=${isGrave ? "bad" : "warning"}>${amount(count)} to look at<//>`;
}

/** @param {{ figure: import("../../shell/attention.js").Figure }} props */
function FigureRow({ figure: { label, value, unit, before, is_best_low } }) {
  const change = before === null ? "" : amount(value - before, true);
  const isJudged = is_best_low && before !== null && change !== "0";
  const tone = isJudged ? (value < before ? "good" : "bad") : "neutral";
  return html`
    <tr>
      <th scope="row">${label}</th>
      <td class="number">${amount(value)}${unit && ` ${unit}`}</td>
      ${change && html`<td class="number change ${tone}">${change === "0" ? "same" : change}</td>`}
    </tr>
  `;
}
