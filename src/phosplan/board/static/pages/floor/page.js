// Draws the page from which the published plan goes out: as lists to print, as files, and on the yard's screen.

import { apiUrl } from "../../core/api.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { href } from "../../core/route.js";
import { Loaded, Notice } from "../../ui/feedback.js";
import { FloorLists } from "./lists.js";
import { ReleaseOffer } from "./release.js";
import { YardScreen } from "./yard-screen.js";

/**
 * @typedef {object} Floor  What `GET /plans/PLANNER/floor` says.
 * @property {{ resource: string, order: string, unit: string }} nouns
 * @property {Record<string, string>} other_nouns  What each resource is called that `nouns` does not name.
 * @property {number} end
 * @property {number | null} next_work
 * @property {boolean} has_shifts
 * @property {boolean} has_call_ups
 */

/** @param {{ query: Record<string, string> }} props */
export function FloorPage({ query }) {
  return query.screen === "yard" ? html`<${YardScreen} />` : html`<${PrintAndDownload} />`;
}

function PrintAndDownload() {
  const { plan, path, plants } = usePlan();
  const request = useRequest(`${path}/floor`, { plant: plants }, plan.run);
  const noLists = plan.own.length
    ? "Choose a plant at the top right to print its lists."
    : "The lists for the floor need rights to a plant. An administrator can give them.";
  const content = (/** @type {Floor} */ floor) => html`
    <div class="floor-offers not-printed">
      <${Downloads} />
      <${ReleaseOffer} />
      ${floor.has_call_ups && plan.own.length > 0 && html`<${YardOffer} />`}
    </div>
    ${plants.length ? html`<${FloorLists} floor=${floor} />` : html`<${Notice}>${noLists}<//>`}
  `;
  return html`
    ${
      Boolean(plan.draft?.steps.length) &&
      html`
        <div class="not-printed">
          <${Notice} tone="warning">
            Everything here shows the published plan, without the changes in your draft. Publish the draft to include them.
          <//>
        </div>
      `
    }
    <${Loaded} request=${request}>${content}<//>
  `;
}

function Downloads() {
  const { plan, path } = usePlan();
  const hasAll = plan.own.length === plan.plants.length;
  const link = (/** @type {string} */ name, /** @type {string} */ text) =>
    html`<a class="button" href=${apiUrl(`${path}/downloads/${name}`)} download>${text}</a>`;
  const cut = plan.own.length ? `Both are cut to ${plan.own.join(", ")}` : "Both show the work by product only";
  return html`
    <section class="card" aria-label="Download">
      <h2>Download</h2>
      <div class="buttons">
        ${link("report", "Report")}
        ${link("lists", "Work and order lists (Excel)")}
        ${hasAll && link("workbook", "Workbook with every table (Excel)")}
      </div>
      <p class="muted">The report opens in any browser. ${!hasAll && `${cut}, and have no costs.`}</p>
    </section>
  `;
}

function YardOffer() {
  return html`
    <section class="card" aria-label="Screen for the yard">
      <h2>Screen for the yard</h2>
      <a class="button" href=${href(usePlan().planner.name, "floor", { screen: "yard" })}>Open the call-up screen</a>
      <p class="muted">It shows who has been called up and who is next, and follows each new plan by itself.</p>
    </section>
  `;
}
