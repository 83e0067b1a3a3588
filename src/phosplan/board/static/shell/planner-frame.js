// Draws what is around the pages of one planner: their menu, the choice of plants, and the bar of the draft.

import { useBoard } from "../core/board.js";
import { label } from "../core/format.js";
import { html } from "../core/html.js";
import { PlanContext, usePlan } from "../core/plan.js";
import { href } from "../core/route.js";
import { DraftBar } from "../draft/draft-bar.js";
import { usePlanView } from "../draft/use-plan-view.js";
import { Empty, Loaded } from "../ui/feedback.js";
import { AttentionReminder } from "./attention.js";
import { PLANNER_PAGES } from "./planner-pages.js";
import { hasAllPlants, hasAnyPlant } from "./rights.js";

/** @param {{ planner: import("../core/board.js").Planner, route: import("../core/route.js").Route }} props */
export function PlannerFrame({ planner, route }) {
  const { user } = useBoard();
  const { view, request } = usePlanView(planner, route.query.plant);
  const [mayChange, hasPlant] = [user.role !== "viewer", hasAnyPlant(user, planner.name)];
  const hasAll = hasAllPlants(user, planner.name) || view.plan?.plants.every((each) => view.plan?.own.includes(each));
  const rights = { see: hasPlant, edit: mayChange && hasPlant, run: mayChange && Boolean(hasAll) };
  const pages = PLANNER_PAGES.filter(
    (page) => (!page.right || rights[page.right]) && (!page.needsPromises || planner.can_promise),
  );
  const current = pages.find(({ name }) => name === route.page) ?? pages[0];
  let content = html`<${current?.Page} query=${route.query} />`;
  // A plan that cannot be read must not bar the pages that explain and replace it.
  const isWaiting = request.isLoading || (request.error && current?.needsPlan);
  if (!view.plan && isWaiting) content = html`<${Loaded} request=${request} />`;
  else if (!view.plan && current?.needsPlan) content = html`<${NoPlanYet} planner=${planner} mayLoad=${rights.run} />`;
  return html`
    <${PlanContext.Provider} value=${view}>
      <nav class="page-bar" aria-label=${`Pages of ${planner.name}`}>
        ${pages.map(
          (page) =>
            html`<a href=${href(planner.name, page.name)} aria-current=${page === current ? "page" : undefined}>${page.title}</a>`,
        )}
        ${view.plan?.plants.some(Boolean) && html`<${PlantPicker} />`}
      </nav>
      ${view.plan && html`<${DraftBar} />`}
      <${AttentionReminder} planner=${planner.name} />
      <main class="page page-${current?.name}">
        <h1 class="visually-hidden">${label(planner.name)}: ${current?.title}</h1>
        ${content}
      </main>
    <//>
  `;
}

/** @param {{ planner: import("../core/board.js").Planner, mayLoad: boolean }} props */
function NoPlanYet({ planner, mayLoad }) {
  return html`
    <${Empty} title=${`There is no plan of ${planner.name} yet`}>
      <p>${planner.purpose}</p>
      ${mayLoad && html`<a class="button primary" href=${href(planner.name, "import")}>Load an export or an example</a>`}
    <//>
  `;
}

/** Lets the user choose which of their plants are shown in detail. */
function PlantPicker() {
  const { plan, plants, showPlants } = usePlan();
  const mayChooseSeveral = useBoard().user.role !== "plant_planner";
  const toggle = (/** @type {string} */ plant) => {
    if (plants.includes(plant)) showPlants(plants.filter((each) => each !== plant));
    else showPlants(mayChooseSeveral ? [...plants, plant] : [plant]);
  };
  const closeOnLeaving = (/** @type {FocusEvent} */ { currentTarget, relatedTarget }) => {
    const menu = /** @type {HTMLDetailsElement} */ (currentTarget);
    if (!menu.contains(/** @type {Node | null} */ (relatedTarget))) menu.open = false;
  };
  return html`
    <details class="plant-picker" tabindex="-1" onFocusOut=${closeOnLeaving}>
      <summary>Plant: ${plants.length > 2 ? `${plants.length} plants` : plants.join(", ") || "overview"}</summary>
      <div class="card">
        ${plan.own.map(
          (plant) =>
            html`<label><input type="checkbox" checked=${plants.includes(plant)} onChange=${() => toggle(plant)} /> ${plant}</label>`,
        )}
        <p class="muted">The other plants are shown by product.</p>
      </div>
    </details>
  `;
}
