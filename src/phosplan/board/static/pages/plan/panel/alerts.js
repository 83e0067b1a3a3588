// Lists the plan's alerts. It says that there are none only if that is the whole truth.

import { useBoard } from "../../../core/board.js";
import { BROWSER_CLOCK, when } from "../../../core/format.js";
import { usePolling, useRequest } from "../../../core/hooks.js";
import { html } from "../../../core/html.js";
import { usePlan } from "../../../core/plan.js";
import { href } from "../../../core/route.js";
import { Notice } from "../../../ui/feedback.js";
import { useChart } from "../context.js";

const POLL_MILLISECONDS = 60_000;
const STATUSES_WITH_A_PLAN = ["optimal", "feasible"];

/** Returns the newest run if it gave no plan. `isKnown` is false until the server has said. */
export function useFailedRun() {
  const { data, error, reload } = useRequest(`${usePlan().path}/runs`, {}, useBoard().version);
  // A scheduled run that fails changes nothing else that the page follows.
  usePolling(reload, POLL_MILLISECONDS);
  /** @type {{ id: string, status: string, finished_at: number, message: string } | undefined} */
  const newest = data?.[0];
  const hasFailed = newest && !STATUSES_WITH_A_PLAN.includes(newest.status);
  return { failed: hasFailed ? newest : null, isKnown: Boolean(data), error };
}

/** @param {{ runs: ReturnType<typeof useFailedRun> }} props */
export function Alerts({ runs: { failed, isKnown, error } }) {
  const { chart, selection } = useChart();
  const { planner, plan } = usePlan();
  const isBroken = Boolean(plan.draft?.faults.length);
  const isAllWell = chart.shows_alerts && isKnown && !failed && !isBroken && !chart.alerts.length;
  const alert = (/** @type {string} */ text, /** @type {number} */ number) => {
    const order = chart.alert_orders[number];
    const show = order && (() => selection.selectOrder(order));
    return html`<li>${text} ${show && html`<button type="button" class="link" aria-label="Show ${order}" onClick=${show}>Show</button>`}</li>`;
  };
  return html`
    ${
      failed &&
      html`
        <${Notice} tone="bad">
          <p><b>The run of ${when(failed.finished_at, BROWSER_CLOCK)} gave no new plan.</b> The chart shows the plan before it.</p>
          <p>${failed.message}</p>
          <a href=${href(planner.name, "history", { run: failed.id })}>See what went wrong</a>
        <//>
      `
    }
    ${error && html`<${Notice} tone="warning">It is not known whether the newest run has failed. ${error.message}<//>`}
    ${isBroken && html`<${Notice} tone="bad">Your draft breaks rules of the plan. The bar above the chart lists them.<//>`}
    ${!chart.shows_alerts && html`<p class="muted">Alerts are shown only to the users of this plant.</p>`}
    ${isAllWell && html`<p class="muted">There are no alerts.</p>`}
    ${chart.alerts.length > 0 && html`<ul class="alert-list">${chart.alerts.map(alert)}</ul>`}
  `;
}
