// Lists a planner's runs, and shows one of them: how it ended, the problems in its input, and how its plan differs.

import { useBoard } from "../../core/board.js";
import { amount, counted, withSettingLabels } from "../../core/format.js";
import { usePolling, useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlanner } from "../../core/plan.js";
import { href } from "../../core/route.js";
import { withoutRunIds } from "../../core/run-names.js";
import { hasAllPlants, hasAnyPlant } from "../../shell/rights.js";
import { Badge, Empty, Loaded, Notice } from "../../ui/feedback.js";
import { Comparison } from "./comparison.js";
import { hasPlan, outcomeOf, runTitle } from "./outcomes.js";
import { Problems } from "./problems.js";

/** @typedef {import("./outcomes.js").Run} Run */

const POLL_MILLISECONDS = 5000;

/** @param {{ query: Record<string, string> }} props */
export function HistoryPage({ query }) {
  const request = useRequest(`${usePlanner().path}/runs`, {}, useBoard().version);
  usePolling(request.reload, POLL_MILLISECONDS);
  return html`
    <${Loaded} request=${request}>${(/** @type {Run[]} */ runs) => html`<${History} runs=${runs} chosen=${query.run} />`}<//>
  `;
}

/** @param {{ runs: Run[], chosen?: string }} props */
function History({ runs, chosen }) {
  if (!runs.length) {
    return html`<${Empty} title="There is no run yet"><p>Every run will be listed here, with or without a plan.</p><//>`;
  }
  const shown = chosen ? runs.find(({ id }) => id === chosen) : runs[0];
  return html`
    <div class="history">
      <nav class="card runs" aria-label="Runs">
        ${runs.map((run) => html`<${RunLink} key=${run.id} run=${run} isShown=${run === shown} />`)}
      </nav>
      ${
        shown
          ? html`<${RunDetails} key=${shown.id} run=${shown} runs=${runs} />`
          : html`<div><${Notice}>That run is no longer in the list. Choose another.<//></div>`
      }
    </div>
  `;
}

/** @param {{ run: Run, isShown: boolean }} props */
function RunLink({ run, isShown }) {
  const { name } = usePlanner().planner;
  const [tone, outcome] = outcomeOf(run, useBoard().status.latest[name]);
  const facts = [
    run.status !== "unreadable" && (run.imported ? "From an export" : "Changed in phosplan"),
    run.objective !== null && `cost ${amount(run.objective)}`,
    run.errors > 0 && counted(run.errors, "error"),
    run.warnings > 0 && counted(run.warnings, "warning"),
  ];
  return html`
    <a href=${href(name, "history", { run: run.id })} aria-current=${isShown ? "true" : undefined}>
      <b>${runTitle(run)}</b>
      <${Badge} tone=${tone}>${outcome}<//>
      <span class="muted">${facts.filter(Boolean).join(" · ")}</span>
    </a>
  `;
}

/** @param {{ run: Run, runs: Run[] }} props */
function RunDetails({ run, runs }) {
  const { user, status } = useBoard();
  const { name } = usePlanner().planner;
  const latest = runs.find(({ id }) => id === status.latest[name]);
  // The latest plan is compared with the one before it, and any other with the latest.
  const earlier = run === latest ? runs.slice(runs.indexOf(run) + 1).find(hasPlan) : run;
  return html`
    <div>
      <section class="card" aria-label="The run">
        <h2>${runTitle(run)}</h2>
        ${hasPlan(run) ? html`<p>${withoutRunIds(run.message, runs)}</p>` : html`<${Failure} run=${run} runs=${runs} />`}
        ${run.notes && html`<p class="muted">${withoutRunIds(run.notes, runs)}</p>`}
        ${!hasAnyPlant(user, name) && html`<p class="muted">Its details are only for the users of this planner.</p>`}
      </section>
      ${hasAnyPlant(user, name) && run.errors + run.warnings > 0 && html`<${Problems} run=${run} runs=${runs} />`}
      ${hasPlan(run) && earlier && latest && html`<${Comparison} earlier=${earlier} latest=${latest} />`}
    </div>
  `;
}

/** @param {{ run: Run, runs: Run[] }} props */
function Failure({ run, runs }) {
  const { user } = useBoard();
  const { name, settings } = usePlanner().planner;
  const damaged = "Its files are damaged. The server's log has the cause.";
  const message = run.status === "unreadable" ? damaged : withSettingLabels(run.message, settings);
  const mayMend = run === runs[0] && user.role !== "viewer" && hasAllPlants(user, name);
  const [page, title] = ["infeasible", "no_plan"].includes(run.status)
    ? ["repairs", "See the repairs"]
    : ["import", "Load the export again"];
  return html`
    <${Notice} tone="bad"><b>${outcomeOf(run, undefined)[1]}.</b> ${withoutRunIds(message, runs)}<//>
    ${mayMend && html`<a class="button primary" href=${href(name, page)}>${title}</a>`}
  `;
}
