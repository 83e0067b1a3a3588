// Draws the page "Prices": what each delivery date of an enquiry costs, and which possible orders are worth taking.

import { call } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Loaded, Notice } from "../../ui/feedback.js";
import { JobProgress } from "../../ui/job-progress.js";
import { Curve, EnquiryForm } from "./curve.js";
import { Assessment, PossibleOrdersForm } from "./possible-orders.js";

/**
 * @typedef {object} Prices  What `GET /plans/PLANNER/prices` says.
 * @property {string[]} products
 * @property {string[]} plants
 * @property {string} unit
 * @property {boolean} may_accept
 * @property {boolean} can_assess
 * @property {import("./curve.js").CurveData | null} curve
 * @property {import("./possible-orders.js").AssessmentData | null} assessment
 *
 * @typedef {{ prices: Prices, start: (route: string, body: object) => void, isBusy: boolean }} PartProps
 */

export function PricesPage() {
  const request = useRequest(`${usePlan().path}/prices`, {}, useBoard().version);
  return html`<${Loaded} request=${request}>${(/** @type {Prices} */ prices) => html`<${Parts} prices=${prices} />`}<//>`;
}

/** @param {{ prices: Prices }} props */
function Parts({ prices }) {
  const { planner, path, plan, act, busy } = usePlan();
  const jobs = useBoard().jobs.filter((job) => job.planner === planner.name);
  const newest = (/** @type {string[]} */ ...kinds) => jobs.find((job) => kinds.includes(job.kind));
  const [curveJob, assessingJob] = [newest("price_dates", "accept_point"), newest("assess_possible_orders")];
  /** @type {PartProps} */
  const shared = {
    prices,
    start: (route, body) => act("Starting…", () => call("POST", `${path}/prices${route}`, { run: plan.run, ...body })),
    isBusy: Boolean(busy) || [curveJob, assessingJob].some((job) => job?.status === "running"),
  };
  const { curve, assessment } = prices;
  return html`
    <div class="prices">
      ${Boolean(plan.draft?.steps.length) && html`<${Notice} tone="warning">Prices do not include your draft.<//>`}
      <section class="card" aria-labelledby="price-title">
        <h2 id="price-title">Price against date</h2>
        <${EnquiryForm} ...${shared} />
        <${JobState} job=${curveJob} />
        ${curve && html`<${Curve} key=${curve.curve_id} curve=${curve} ...${shared} />`}
      </section>
      ${
        prices.can_assess &&
        html`
          <section class="card" aria-labelledby="possible-title">
            <h2 id="possible-title">Possible orders</h2>
            <${PossibleOrdersForm} ...${shared} />
            <${JobState} job=${assessingJob} />
            ${assessment && html`<${Assessment} assessment=${assessment} />`}
          </section>
        `
      }
    </div>
  `;
}

/** @param {{ job?: import("../../core/board.js").Job }} props */
function JobState({ job }) {
  if (job?.status === "running") return html`<${JobProgress} job=${job} />`;
  return job?.status === "failed" ? html`<${Notice} tone="bad">${job.title} has failed. ${job.text}<//>` : null;
}
