// Starts the re-optimisation of the user's draft, follows it, and says what it has done.

import { useState } from "preact/hooks";
import { call, get } from "../core/api.js";
import { useBoard } from "../core/board.js";
import { counted } from "../core/format.js";
import { usePolling } from "../core/hooks.js";
import { html } from "../core/html.js";
import { describeEffect, usePlan } from "../core/plan.js";
import { Dialog } from "../ui/dialog.js";
import { Field, Form } from "../ui/form.js";
import { Progress } from "../ui/job-progress.js";

const POLL_MILLISECONDS = 500;
// The time limit as the user last entered it.
let seconds = "30";

/** @param {{ onClose: () => void }} props */
export function ReoptimiseDialog({ onClose }) {
  const { path, act, beginEditing, busy } = usePlan();
  const start = async (/** @type {Record<string, string>} */ values) => {
    seconds = values.seconds ?? seconds;
    const hasStarted = await act("Starting…", async () => {
      await beginEditing();
      await call("POST", `${path}/draft/job`, { time_limit: Number(seconds) });
    });
    if (hasStarted) onClose();
  };
  return html`
    <${Dialog} title="Re-optimise" onClose=${onClose}>
      <p>
        This looks for a better plan. Work that is pinned or has begun stays where it is. Anything else may move, also
        what you have dragged, so pin what must stay. The result goes into your draft, and you can undo it.
      </p>
      <${Form} onSubmit=${start}>
        <${Field}
          label="Time limit, in seconds"
          hint="A longer search may find a better plan."
          name="seconds" type="number" min="1" max="3600" defaultValue=${seconds} required
        />
        <div class="buttons">
          <button class="primary" disabled=${Boolean(busy)}>Start</button>
          <button type="button" onClick=${onClose}>Cancel</button>
        </div>
      <//>
    <//>
  `;
}

/** @param {{ onShowMoved: () => void }} props */
export function ReoptimiseProgress({ onShowMoved }) {
  const { tell } = useBoard();
  const { path, planner, act, reload } = usePlan();
  const [job, setJob] = useState({ share: 0, text: "Starting" });
  async function follow() {
    const state = await get(`${path}/draft/job`);
    if (state.running) return setJob(state);
    await reload();
    if (!state.step) return state.text && tell(state.failed ? "refused" : "ended", state.text);
    const moved = await get(`${path}/draft/moved`, { added: true });
    const outcome = [state.step.words, describeEffect(state.step, planner)].filter(Boolean).join(": ");
    tell(
      "ended",
      html`
        <p><b>${outcome}.</b> ${state.text} It moves ${moved.length ? `${counted(moved.length, "piece")} of` : "no"} work.</p>
        ${moved.length > 0 && html`<button type="button" onClick=${onShowMoved}>Show what moved</button>`}
      `,
    );
  }
  usePolling(follow, POLL_MILLISECONDS);
  const cancel = () =>
    act("Cancelling…", () => call("DELETE", `${path}/draft/job`).then(() => "Cancelled. Your draft is as it was."));
  return html`<${Progress} title="Re-optimising" share=${job.share} text=${job.text} onCancel=${cancel} />`;
}
