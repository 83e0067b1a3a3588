// The home page: the key figures of the user's planners, and below them all that needs attention.

import { useBoard } from "../../core/board.js";
import { label } from "../../core/format.js";
import { html } from "../../core/html.js";
import { href } from "../../core/route.js";
import { useAttention } from "../../shell/attention.js";
import { hasAnyPlant } from "../../shell/rights.js";
import { Loaded, Notice } from "../../ui/feedback.js";
import { EntryGroups } from "./entry-groups.js";
import { PlannerCard } from "./planner-card.js";

/** @typedef {import("../../shell/attention.js").Attention} Attention */

export function AttentionPage() {
  const request = useAttention();
  return html`
    <div class="attention">
      <h1>Needs attention</h1>
      <${Loaded} request=${request}>${(/** @type {Attention} */ data) => html`<${Overview} attention=${data} />`}<//>
      <${OtherPlanners} />
    </div>
  `;
}

/** @param {{ attention: Attention }} props */
function Overview({ attention }) {
  const { planners, count } = attention;
  if (!planners.length) {
    return html`<${Notice}>You have rights to no plant, so nothing is checked for you. An administrator can add some.<//>`;
  }
  const hasPlan = planners.some(({ plan }) => plan);
  return html`
    ${!hasPlan && !count && html`<${Welcome} mayRun=${planners.some((state) => state.may_run)} />`}
    <div class="planner-cards">
      ${planners.map((state) => html`<${PlannerCard} key=${state.name} state=${state} />`)}
    </div>
    ${
      hasPlan &&
      !count &&
      html`
        <${Notice} tone="good">
          <b>Nothing needs your attention.</b> Your plans are up to date, with no late order and no stock out of bounds.
        <//>
      `
    }
    <${EntryGroups} attention=${attention} />
  `;
}

/** @param {{ mayRun: boolean }} props */
function Welcome({ mayRun }) {
  const advice = mayRun
    ? "Choose the planner that fits your work. Give it an export from your ERP system, or try it on an example."
    : "The plans will show here once someone with rights to a whole planner has loaded an export.";
  return html`<div class="welcome"><h2>Welcome. There is no plan yet.</h2><p>${advice}</p></div>`;
}

/** Links to the planners that the user has no plant in, whose plans they may only see by product. */
function OtherPlanners() {
  const { user, planners, status } = useBoard();
  const others = planners.filter(({ name }) => status.latest[name] && !hasAnyPlant(user, name));
  if (!others.length) return null;
  return html`
    <p class="muted other-planners">
      You can look at these plans by product:
      ${others.map(({ name }) => html`<a href=${href(name, "plan")}>The plan of ${label(name)}</a>`)}
    </p>
  `;
}
