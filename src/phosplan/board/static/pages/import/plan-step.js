// The last step: rolls the plan forward or plans from scratch, and follows that job.

import { useState } from "preact/hooks";
import { useBoard } from "../../core/board.js";
import { counted } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlanner } from "../../core/plan.js";
import { Loaded, Notice } from "../../ui/feedback.js";
import { Field, Form } from "../../ui/form.js";
import { JobProgress } from "../../ui/job-progress.js";
import { CorrectFirst } from "./changes-step.js";
import { Outcome } from "./outcome.js";
import { useImport } from "./upload.js";

/** @typedef {{ earliest: string, suggested: string, carried_edits: number }} RunOptions */

export function PlanStep() {
  const { jobs, user, version } = useBoard();
  const { state, path, review } = useImport();
  const { running } = state;
  const options = useRequest(`${path}/runs/options`, {}, version);
  const outcome = useRequest(running ? null : `${path}/runs/last`, {}, version);
  const job = jobs.find(({ id }) => id === running?.job);
  if (!running && review.data?.errors && !review.isLoading) return html`<${CorrectFirst} />`;
  let progress = html`<p role="status">${running?.user === user.name ? "Planning…" : `${running?.user} is planning from an upload.`}</p>`;
  if (job?.status === "running") progress = html`<${JobProgress} job=${job} />`;
  return html`
    <div class="import-plan">
      <div class="card">
        <${Loaded} request=${options}>${(/** @type {RunOptions} */ data) => html`<${PlanForm} options=${data} />`}<//>
      </div>
      <div>
        ${running && html`<div class="card">${progress}<p class="muted">The last plan stays until the new one has passed its check. You can leave this page meanwhile.</p></div>`}
        ${!running && !outcome.isLoading && html`<${Loaded} request=${outcome}>${(/** @type {any} */ data) => data.job && html`<${Outcome} ...${data} />`}<//>`}
      </div>
    </div>
  `;
}

/** @param {{ options: RunOptions }} props */
function PlanForm({ options }) {
  const { refresh } = useBoard();
  const { plan } = usePlanner();
  const { state, path, review, send } = useImport();
  const replacesExample = state.plan_is_example && !state.upload?.is_example;
  const [rolls, setRolls] = useState(Boolean(plan) && !replacesExample);

  async function start(/** @type {Record<string, string>} */ values) {
    const body = {
      roll_to: rolls ? values.day : null,
      time_limit: Number(values.seconds),
      best_effort: "best_effort" in values,
    };
    if (await send("POST", `${path}/runs`, body, { version: review.data?.version })) await refresh();
  }

  /** @type {(value: boolean, title: string, hint: string) => unknown} */
  const way = (value, title, hint) => html`
    <label class="option">
      <input type="radio" name="way" checked=${rolls === value} disabled=${value && !plan} onChange=${() => setRolls(value)} />
      <span><b>${title}</b><small>${hint}</small></span>
    </label>
  `;
  const edits = options.carried_edits ? counted(options.carried_edits, "change") : "";
  const rollHint = `Goes on from the last plan, and moves as little of it as it can. ${edits && `It keeps the ${edits} made on the board.`}`;
  const scratchHint = `Plans the export anew, over its own dates. ${edits && `It leaves out the ${edits} made on the board, until the next roll.`}`;
  return html`
    <${Form} onSubmit=${start}>
      <fieldset>
        <legend><h2>How shall it be planned?</h2></legend>
        ${way(true, "Roll forward", plan ? rollHint : "Once there is a plan, this goes on from it and moves as little as it can.")}
        ${way(false, "Plan from scratch", scratchHint)}
      </fieldset>
      ${rolls && replacesExample && html`<${Notice} tone="warning">The last plan is of the example. Plan your own export from scratch.<//>`}
      <div class="plan-fields">
        ${rolls && html`<${Field} label="First day of the new plan" name="day" type="date" required min=${options.earliest} defaultValue=${options.suggested} />`}
        <${Field} key="seconds" label="Time limit, in seconds" name="seconds" type="number" required min="1" max=${state.limits.seconds} defaultValue="60" />
      </div>
      <label class="option">
        <input type="checkbox" name="best_effort" defaultChecked />
        <span>
          <b>Make the best plan even if some orders cannot be met</b>
          <small>Those orders are then late or left out, each with its reason. Without this, you get no plan in that case.</small>
        </span>
      </label>
      <div class="buttons">
        <button class="primary" disabled=${Boolean(state.running) || review.isLoading}>${rolls ? "Roll forward and publish" : "Plan and publish"}</button>
      </div>
    <//>
  `;
}
