// Draws the page on which drafts are kept as scenarios, and on which those are run, compared and adopted.

import { useState } from "preact/hooks";
import { call } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { counted } from "../../core/format.js";
import { usePolling, useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { href } from "../../core/route.js";
import { Loaded } from "../../ui/feedback.js";
import { Choice, Form } from "../../ui/form.js";
import { JobProgress } from "../../ui/job-progress.js";
import { Comparison } from "./comparison.js";
import { AdoptDialog, DeleteDialog, KeepDialog, RenameDialog, useAdoption } from "./dialogs.js";
import { ScenarioList } from "./scenario-list.js";

/**
 * @typedef {object} PlanState  How a scenario or a draft stands on the latest plan.
 * @property {{ words: string, conflict: string }[]} steps
 * @property {string[]} faults
 * @property {number | null} cost
 *
 * @typedef {object} ScenarioFacts
 * @property {string} id
 * @property {string} name
 * @property {string} user
 * @property {string[]} plants
 * @property {string} version
 * @property {number} saved_at
 * @property {boolean} may_change
 * @property {boolean} is_running
 * @property {string} outcome
 *
 * @typedef {PlanState & ScenarioFacts} Scenario
 * @typedef {"keep" | "rename" | "delete" | "adopt"} Action
 */

const DIALOGS = { keep: KeepDialog, rename: RenameDialog, delete: DeleteDialog, adopt: AdoptDialog };
const TICKED_AT_FIRST = 4;
const POLL_MILLISECONDS = 2000;
const TIME_LIMITS = [
  ["10", "10 seconds"],
  ["30", "30 seconds"],
  ["120", "2 minutes"],
  ["600", "10 minutes"],
];

export function ScenariosPage() {
  const { path, version } = usePlan();
  const request = useRequest(`${path}/scenarios`, {}, `${version}/${useBoard().version}`);
  const isRunning = request.data?.scenarios.some((/** @type {Scenario} */ each) => each.is_running);
  usePolling(request.reload, isRunning ? POLL_MILLISECONDS : null);
  return html`
    <${Loaded} request=${request}>
      ${(/** @type {any} */ data) =>
        html`<${Scenarios} scenarios=${data.scenarios} isDraftKept=${data.is_draft_kept} reload=${request.reload} />`}
    <//>
  `;
}

/** @param {{ scenarios: Scenario[], isDraftKept: boolean, reload: () => Promise<void> }} props */
function Scenarios({ scenarios, isDraftKept, reload }) {
  const { plan, planner } = usePlan();
  const adopt = useAdoption();
  const [ticks, setTicks] = useState(/** @type {Record<string, boolean>} */ ({}));
  const [open, setOpen] = useState(/** @type {{ action: Action, scenario?: Scenario } | null} */ (null));
  const ticked = scenarios.filter(({ id }, at) => ticks[id] ?? at >= scenarios.length - TICKED_AT_FIRST);
  const changes = plan.draft?.steps.length ?? 0;
  const job = useBoard().jobs.find(
    (each) => each.page === href(planner.name, "scenarios") && each.status === "running",
  );

  const begin = (/** @type {Action} */ action, /** @type {Scenario} */ scenario) =>
    action === "adopt" && isDraftKept ? adopt(scenario) : setOpen({ action, scenario });
  const close = () => {
    setOpen(null);
    reload();
  };
  return html`
    <section class="card" aria-label="Scenarios">
      <div class="toolbar">
        <div>
          <h2>Scenarios</h2>
          <span class="muted">A scenario is a draft kept under a name. Nothing here changes the published plan.</span>
        </div>
        <button type="button" class="end primary" disabled=${!changes} onClick=${() => setOpen({ action: "keep" })}>
          Keep the draft as a scenario
        </button>
      </div>
      ${
        scenarios.length
          ? html`
            <${ScenarioList} ...${{ scenarios, ticked }} onAction=${begin}
              onTick=${(/** @type {string} */ id, /** @type {boolean} */ is) => setTicks({ ...ticks, [id]: is })} />
            ${job ? html`<${JobProgress} job=${job} />` : html`<${RunForm} ticked=${ticked} onStarted=${reload} />`}
          `
          : html`<${FirstSteps} changes=${changes} />`
      }
    </section>
    ${(ticked.length > 0 || changes > 0) && html`<${Comparison} scenarios=${ticked} />`}
    ${open && html`<${DIALOGS[open.action]} scenario=${open.scenario} scenarios=${scenarios} onClose=${close} />`}
  `;
}

/** @param {{ changes: number }} props */
function FirstSteps({ changes }) {
  const { name } = usePlan().planner;
  return html`
    <p>There are no scenarios yet. To try out an idea, such as a breakdown or a rush order:</p>
    <ol>
      <li>
        Make the change on the <a href=${href(name, "plan")}>chart</a>, in the${" "}
        <a href=${href(name, "orders")}>orders</a> or in the <a href=${href(name, "tables")}>stops and stocks</a>.
        ${changes > 0 && html` <b>Your draft has ${counted(changes, "change")}.</b>`}
      </li>
      <li>Keep the draft as a scenario, and start afresh for the next idea.</li>
      <li>Run the scenarios, compare them, and adopt the one that you want to publish.</li>
    </ol>
  `;
}

/** @param {{ ticked: Scenario[], onStarted: () => Promise<void> }} props */
function RunForm({ ticked, onStarted }) {
  const { path, act } = usePlan();
  const scenarios = ticked.filter((each) => each.may_change && !each.is_running).map(({ id }) => id);
  const run = (/** @type {Record<string, string>} */ { seconds }) =>
    act("Starting…", () =>
      call("POST", `${path}/scenarios/runs`, { scenarios, time_limit: Number(seconds) }).then(onStarted),
    );
  return html`
    <${Form} class="toolbar scenario-run" onSubmit=${run}>
      <${Choice} label="Time for each" name="seconds" options=${TIME_LIMITS} chosen="30" />
      <button disabled=${!scenarios.length}>Run ${counted(scenarios.length, "scenario")}</button>
      <span class="muted">Running re-optimises each of your ticked scenarios. Pinned work and work that has begun stay.</span>
    <//>
  `;
}
