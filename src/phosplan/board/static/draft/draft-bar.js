// Draws the bar that says which plan is shown, and has the buttons for the user's draft.

import { useState } from "preact/hooks";
import { useBoard } from "../core/board.js";
import { amount, counted, planTitle } from "../core/format.js";
import { html } from "../core/html.js";
import { usePlan, usePlanRequest } from "../core/plan.js";
import { Dialog } from "../ui/dialog.js";
import { Badge } from "../ui/feedback.js";
import { ChangesDialog } from "./changes-dialog.js";
import { Faults } from "./faults.js";
import { MovedDialog } from "./moved-dialog.js";
import { ReoptimiseDialog, ReoptimiseProgress } from "./reoptimising.js";
import { useDraftActions } from "./use-draft-actions.js";
import { editorOf } from "./use-plan-view.js";

/** @typedef {(dialog: "" | "changes" | "moved" | "reoptimise" | "discard") => void} OpenDialog */

export function DraftBar() {
  const { plan, busy } = usePlan();
  const [dialog, open] = useState("");
  const details = usePlanRequest(plan.draft ? "/draft" : null).data;
  const actions = useDraftActions(details?.redo ?? null);
  const count = plan.draft?.steps.length ?? 0;
  const close = () => open("");
  const isBroken = Boolean(plan.draft?.faults.length);
  return html`
    <section id="draft-bar" class=${count ? "draft-bar drafting" : "draft-bar"} aria-label="The plan and your draft">
      <div class="draft-row">
        <${Summary} open=${open} />
        <b role="status">${busy}</b>
        ${
          plan.draft?.busy
            ? html`<${ReoptimiseProgress} onShowMoved=${() => open("moved")} />`
            : html`<${Buttons} actions=${actions} undone=${details?.redo} open=${open} />`
        }
      </div>
      ${isBroken && details?.fault_count > 0 && html`<${Faults} faults=${details.faults} count=${details.fault_count} />`}
      ${dialog === "changes" && html`<${ChangesDialog} onRemove=${actions.remove} onClose=${close} />`}
      ${dialog === "moved" && html`<${MovedDialog} onClose=${close} />`}
      ${dialog === "reoptimise" && html`<${ReoptimiseDialog} onClose=${close} />`}
      ${dialog === "discard" && html`<${DiscardDialog} count=${count} onDiscard=${actions.discard} onClose=${close} />`}
    </section>
  `;
}

/** @param {{ open: OpenDialog }} props */
function Summary({ open }) {
  const { user, status } = useBoard();
  const { plan, planner, plants } = usePlan();
  const { steps = [], faults = [] } = plan.draft ?? {};
  const conflicts = steps.filter((step) => step.conflict).length;
  const others = new Map();
  for (const plant of new Set([...plants, ...(plan.draft?.plants ?? [])])) {
    const editor = editorOf(status, planner.name, plant);
    if (editor && editor !== user.name) others.set(editor, [...(others.get(editor) ?? []), plant || "this plan"]);
  }
  const link = (/** @type {"changes" | "moved"} */ dialog, /** @type {string} */ text) =>
    html`<button type="button" class="link" onClick=${() => open(dialog)}>${text}</button>`;
  // A plan with faults cannot be carried out, so it has no true cost.
  return html`
    <div class="draft-summary">
      <b>${steps.length ? `Your draft: ${counted(steps.length, "change")}` : planTitle(plan.published_at)}</b>
      ${plan.cost !== null && !faults.length && html`<span>cost ${amount(plan.cost)}</span>`}
      ${steps.length > 0 && [link("changes", "List the changes"), link("moved", "What moved")]}
      ${
        conflicts > 0 &&
        html`<${Badge} tone="bad">${counted(conflicts, "change no longer applies", "changes no longer apply")}<//>`
      }
      ${[...others].map(
        ([name, held]) =>
          html`<${Badge} tone="warning">${name} is editing ${held.length > 2 ? `${held.length} plants` : held.join(" and ")}<//>`,
      )}
    </div>
  `;
}

/** @param {{ actions: ReturnType<typeof useDraftActions>, undone?: string | null, open: OpenDialog }} props */
function Buttons({ actions, undone, open }) {
  const { plan, mayEdit } = usePlan();
  const { steps = [], faults = [] } = plan.draft ?? {};
  const last = steps.at(-1);
  const mayPublish = last && !faults.length && !steps.some((step) => step.conflict);
  const reoptimise = mayEdit && html`<button type="button" onClick=${() => open("reoptimise")}>Re-optimise</button>`;
  if (!plan.draft) return reoptimise;
  return html`
    <button type="button" disabled=${!last} title=${last && `Undo (Ctrl-Z): ${last.words}`} onClick=${actions.undo}>
      Undo
    </button>
    <button type="button" disabled=${!undone} title=${undone && `Redo (Ctrl-Y): ${undone}`} onClick=${actions.redo}>
      Redo
    </button>
    ${reoptimise}
    <button type="button" onClick=${last ? () => open("discard") : actions.discard}>
      ${last ? "Discard" : "Stop editing"}
    </button>
    <button type="button" class="primary" disabled=${!mayPublish} onClick=${actions.publish}>Publish</button>
  `;
}

/** @param {{ count: number, onDiscard: () => Promise<boolean>, onClose: () => void }} props */
function DiscardDialog({ count, onDiscard, onClose }) {
  return html`
    <${Dialog} title="Discard your draft?" onClose=${onClose}>
      <p>You will lose ${counted(count, "change")}, and cannot undo that. The published plan stays as it is.</p>
      <div class="buttons">
        <button type="button" onClick=${onClose}>Keep the draft</button>
        <button type="button" class="danger" onClick=${async () => (await onDiscard()) && onClose()}>
          Discard the draft
        </button>
      </div>
    <//>
  `;
}
