// Starts the re-optimisation of the user's draft, follows it, and says what it has done.

import { useState } from "preact/hooks";
import { call, get } from "../core/api.js";
import { useBoard } from "../core/board.js";
import { counted } from "../core/format.js";
import { usePolling } from "../core/hooks.js";
import { html } from "../core/html.js";
import { describeEffect, usePlan } from "../core/plan.js";
import { Dialog } from "../ui/dialog.js";
import { Choice, Field, Form } from "../ui/form.js";
import { Progress } from "../ui/job-progress.js";

const POLL_MILLISECONDS = 500;
const MOVES = [
  ["little", "As little as possible"],
  ["all", "All that is not pinned"],
];
// The time limit as the user last entered it.
let seconds = "30";

/** @param {{ onClose: () => void }} props */
export function ReoptimiseDialog({ onClose }) {
  const { path, act, beginEditing, busy, plan } = usePlan();
  const start = async (/** @type {Record<string, string>} */ values) => {
    seconds = values.seconds ?? seconds;
    const hasStarted = await act("Starting…", async () => {
      await beginEditing();
      await call("POST", `${path}/draft/job`, { time_limit: Number(seconds), moves_little: values.moves === "little" });
    });
    if (hasStarted) onClose();
  };
  return html`
    <${Dialog} title="Re-optimise" onClose=${onClose}>
      <p>
        <b>As little as possible</b> mends the draft's faults, and fits unserved orders into the gaps. <b>All that is not
        pinned</b> looks for better service and a lower cost, and may also move what you have dragged.
      </p>
      <p>
        Work that is pinned or has begun stays. A draft with no faults is replaced only by a better plan, and you can
        undo that.
      </p>
      <${Form} onSubmit=${start}>
        <${Choice} label="What may move" name="moves" options=${MOVES} chosen=${plan?.draft?.faults.length ? "little" : "all"} />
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
