// Lists the changes in the user's draft.

import { html } from "../core/html.js";
import { describeEffect, usePlan } from "../core/plan.js";
import { Dialog } from "../ui/dialog.js";
import { Notice } from "../ui/feedback.js";

/** @param {{ onRemove: (number: number) => void, onClose: () => void }} props */
export function ChangesDialog({ onRemove, onClose }) {
  const { plan, planner } = usePlan();
  const steps = plan.draft?.steps ?? [];
  const outcome = (/** @type {import("../core/plan.js").Step} */ step, /** @type {number} */ number) =>
    step.conflict
      ? html`
          <${Notice} tone="bad">
            This change no longer applies. ${step.conflict}${" "}
            <button type="button" onClick=${() => onRemove(number)}>Remove it</button>
          <//>
        `
      : html`<p class="muted">${describeEffect(step, planner) || "No figures, since the plan had faults at this step."}</p>`;
  return html`
    <${Dialog} title="The changes in your draft" onClose=${onClose} wide>
      <p class="muted">${steps.length ? "Nobody else sees them until you publish." : "There are none."}</p>
      <ol class="draft-steps">
        ${steps.map((step, number) => html`<li>${step.words}${outcome(step, number)}</li>`)}
      </ol>
    <//>
  `;
}
