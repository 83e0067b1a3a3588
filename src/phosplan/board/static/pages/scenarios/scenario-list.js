// Lists the scenarios, each with how it stands and what can be done with it.

import { useBoard } from "../../core/board.js";
import { amount, BROWSER_CLOCK, counted, when } from "../../core/format.js";
import { html } from "../../core/html.js";
import { Badge } from "../../ui/feedback.js";

/** @typedef {import("./page.js").Scenario} Scenario */

/**
 * @typedef {object} Handlers
 * @property {(id: string, isTicked: boolean) => void} onTick
 * @property {(action: import("./page.js").Action, scenario: Scenario) => void} onAction
 */

/** @param {{ scenarios: Scenario[], ticked: Scenario[] } & Handlers} props */
export function ScenarioList({ scenarios, ticked, ...handlers }) {
  return html`
    <table class="table scenario-list" aria-label="Scenarios">
      <thead>
        <tr>
          <th scope="col">Tick to run and compare</th>
          <th scope="col">Kept</th>
          <th scope="col" class="number">Changes</th>
          <th scope="col" class="number">Cost</th>
          <th scope="col">On the latest plan</th>
          <th scope="col"><span class="visually-hidden">Actions</span></th>
        </tr>
      </thead>
      <tbody>
        ${scenarios.map(
          (each) => html`<${Row} key=${each.id} scenario=${each} isTicked=${ticked.includes(each)} ...${handlers} />`,
        )}
      </tbody>
    </table>
  `;
}

/** @param {{ scenario: Scenario, isTicked: boolean } & Handlers} props */
function Row({ scenario, isTicked, onTick, onAction }) {
  const { id, name, user, plants, cost, is_running: isRunning } = scenario;
  const button = (/** @type {import("./page.js").Action} */ action, /** @type {string} */ text) => html`
    <button type="button" aria-label=${`${text} ${name}`} disabled=${isRunning && action === "adopt"}
      onClick=${() => onAction(action, scenario)}>${text}</button>
  `;
  const owner = user === useBoard().user.name ? "you" : user;
  return html`
    <tr>
      <th scope="row">
        <label><input type="checkbox" checked=${isTicked} onChange=${() => onTick(id, !isTicked)} /> ${name}</label>
      </th>
      <td>${when(scenario.saved_at, BROWSER_CLOCK)}, by ${owner}${plants.some(Boolean) && `, for ${plants.join(", ")}`}</td>
      <td class="number">${scenario.steps.length}</td>
      <td class="number">${cost === null || scenario.faults.length ? "–" : amount(cost)}</td>
      <td>
        ${isRunning ? html`<${Badge}>Being run<//>` : html`<${StateBadges} state=${scenario} />`}${" "}
        <span class="muted">${isRunning ? "" : scenario.outcome || "It has not been run."}</span>
      </td>
      <td class="scenario-actions">
        ${button("adopt", "Adopt")}${scenario.may_change && [button("rename", "Rename"), button("delete", "Delete")]}
      </td>
    </tr>
  `;
}

/** @param {{ state: import("./page.js").PlanState }} props */
export function StateBadges({ state: { steps, faults } }) {
  const conflicts = steps.filter((step) => step.conflict).length;
  if (!conflicts && !faults.length) return html`<${Badge} tone="good">Keeps all rules<//>`;
  return html`
    ${faults.length > 0 && html`<${Badge} tone="bad">Broken<//>`}${" "}
    ${conflicts > 0 && html`<${Badge} tone="warning">${counted(conflicts, "change")} in conflict<//>`}
  `;
}
