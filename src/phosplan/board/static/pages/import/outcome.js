// Says how the last run of an upload has ended, and where to go from there.

import { amount } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlanner } from "../../core/plan.js";
import { href } from "../../core/route.js";
import { Notice } from "../../ui/feedback.js";
import { ProblemList } from "./problem-list.js";

/**
 * @typedef {object} Run
 * @property {string} id
 * @property {string} status
 * @property {boolean} has_plan
 * @property {string} message
 * @property {import("./upload.js").Problem[]} problems  Those that only the run has found, such as an old export.
 * @property {boolean} [best_effort]
 * @property {string} [service]
 * @property {number} [late]
 * @property {number} [unserved]
 * @property {number} [cost]
 * @property {string[]} [alerts]  The first few, such as a stock that runs short.
 * @property {number} [more_alerts]
 */

/** @type {Record<string, string>} */
const FAILURES = {
  invalid_input: "The export was refused",
  infeasible: "No plan can meet all that is asked",
  no_plan: "No plan was found in time",
};

/** @param {{ job: import("../../core/board.js").Job, run: Run | null, is_outdated: boolean }} props */
export function Outcome({ job, run, is_outdated }) {
  const { plan } = usePlanner();
  const stays = plan ? "The last plan stays as it was." : "No plan was published.";
  let content = html`<h2>${job.status === "cancelled" ? "It was cancelled" : "The run failed"}</h2><p>${job.status === "failed" && job.text} ${stays}</p>`;
  if (run) content = run.has_plan ? html`<${Published} run=${run} />` : html`<${NoPlan} run=${run} stays=${stays} />`;
  else if (job.status === "done") content = html`<p>${job.text}</p>`;
  let tone = job.status === "failed" ? "bad" : "neutral";
  if (run?.has_plan) tone = run.late || run.unserved || run.alerts?.length ? "warning" : "good";
  return html`
    <div class="card outcome ${tone}" role="status">
      ${content}
      ${is_outdated && html`<${Notice}>The upload has been corrected since. Plan it again to use the corrections.<//>`}
    </div>
    ${run && run.problems.length > 0 && html`<${ProblemList} problems=${run.problems} />`}
  `;
}

/** @param {{ run: Run }} props */
function Published({ run }) {
  const { planner, plan } = usePlanner();
  const link = (/** @type {string} */ text, /** @type {string} */ page, query = {}) =>
    html`<a class="button" href=${href(planner.name, page, query)}>${text}</a>`;
  return html`
    <h2>The new plan is published</h2>
    <p>${run.service || "Nothing is late or left out."} It costs ${amount(run.cost ?? 0)}.</p>
    ${
      Boolean(run.alerts?.length) &&
      html`
        <ul aria-label="Alerts">
          ${run.alerts?.map((alert) => html`<li>${alert}</li>`)}
          ${Boolean(run.more_alerts) && html`<li>And ${run.more_alerts} more, which the chart lists.</li>`}
        </ul>
      `
    }
    ${plan && plan.run !== run.id && html`<p class="muted">Another plan has been published since.</p>`}
    <div class="buttons">
      <a class="button primary" href=${href(planner.name, "plan")}>Open the chart</a>
      ${Boolean(run.late) && link("See the late orders", "orders", { status: "late" })}
      ${Boolean(run.unserved) && link("See the unserved orders", "orders", { status: "unserved" })}
      ${Boolean(run.late || run.unserved) && link("See the repairs", "repairs")}
    </div>
  `;
}

/** @param {{ run: Run, stays: string }} props */
function NoPlan({ run, stays }) {
  const { planner } = usePlanner();
  const mayBeRepaired = run.status === "infeasible" || run.status === "no_plan";
  return html`
    <h2>${FAILURES[run.status] ?? "The run failed"}</h2>
    <p>${run.message} ${stays}</p>
    ${mayBeRepaired && !run.best_effort && html`<p>You can also tick “Make the best plan even if some orders cannot be met”, and plan again.</p>`}
    ${mayBeRepaired && html`<a class="button primary" href=${href(planner.name, "repairs")}>See the repairs</a>`}
  `;
}
