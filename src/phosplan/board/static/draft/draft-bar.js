// Draws the bar that says which plan is shown, and has the buttons for the user's draft.

import { call } from "../core/api.js";
import { amount, counted, planTitle } from "../core/format.js";
import { html } from "../core/html.js";
import { usePlan } from "../core/plan.js";

export function DraftBar() {
  const { plan, path, act, busy } = usePlan();
  const steps = plan.draft?.steps.length ?? 0;
  const publish = () =>
    act("Checking and publishing…", () => call("POST", `${path}/draft/publication`).then(() => "Published."));
  const undo = () => act("Undoing…", () => call("DELETE", `${path}/draft/changes`));
  return html`
    <section id="draft-bar" class=${steps ? "draft-bar drafting" : "draft-bar"} aria-label="The plan and your draft">
      <span>
        <b>${steps ? `Your draft: ${counted(steps, "change")}` : planTitle(plan.published_at)}</b>
        ${plan.cost !== null && ` · cost ${amount(plan.cost)}`}
      </span>
      ${busy && html`<b role="status">${busy}</b>`}
      ${
        steps > 0 &&
        html`
          <button type="button" onClick=${undo}>Undo</button>
          <button type="button" class="primary" onClick=${publish}>Publish</button>
        `
      }
    </section>
  `;
}
