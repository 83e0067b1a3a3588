// Draws the page "Repairs": what falls short, what conflicts, the offers, and what a plan's limits cost.

import { call } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { BROWSER_CLOCK, counted, when } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlanner } from "../../core/plan.js";
import { href } from "../../core/route.js";
import { Empty, Loaded, Notice } from "../../ui/feedback.js";
import { JobProgress } from "../../ui/job-progress.js";
import { Table } from "../../ui/table.js";
import { Offer } from "./offer.js";

/**
 * @typedef {{ cost: number, service: Record<string, number> }} Figures
 * @typedef {{ limit: string, change: string, saving: number | null }} Saving
 * @typedef {{ item_id: string, price: number, entry_price: number | null, note: string }} EntryPrice
 *
 * @typedef {object} Explanation
 * @property {string} message
 * @property {import("./offer.js").OfferData[]} offers
 * @property {Saving[]} savings
 * @property {EntryPrice[]} entry_prices
 * @property {boolean} may_find_more  Whether a longer search could find other repairs.
 *
 * @typedef {object} Repairs  What `GET /plans/PLANNER/repairs` says.
 * @property {string} run
 * @property {boolean} has_plan
 * @property {number} finished_at
 * @property {string} message
 * @property {string} noun
 * @property {boolean} prices_limits
 * @property {import("../../core/format.js").Clock} clock
 * @property {(Figures & { work: number, short_at_a_price: number }) | null} current  The latest plan.
 * @property {Explanation | null} explanation
 *
 * @typedef {(route: string, body?: object) => void} StartJob
 */

const JOB_KINDS = ["find_repairs", "preview_repair", "apply_repair"];
const LONGER_SECONDS = 300;

export function RepairsPage() {
  const { planner, path } = usePlanner();
  const request = useRequest(`${path}/repairs`, {}, useBoard().version);
  const show = (/** @type {Repairs} */ repairs) =>
    repairs.run
      ? html`<${RepairsOfRun} repairs=${repairs} isLoading=${request.isLoading} />`
      : html`
          <${Empty} title="There is nothing to repair yet">
            <p>If a run finds no plan, or a plan falls short, this page offers changes that mend it.</p>
            <a class="button primary" href=${href(planner.name, "import")}>Load an export</a>
          <//>
        `;
  return html`<${Loaded} request=${request}>${show}<//>`;
}

/** @param {{ repairs: Repairs, isLoading: boolean }} props */
function RepairsOfRun({ repairs, isLoading }) {
  const { planner, path, plan, act, busy } = usePlanner();
  const jobs = useBoard().jobs.filter((job) => job.planner === planner.name && JOB_KINDS.includes(job.kind));
  const running = jobs.find((job) => job.status === "running");
  const isBusy = Boolean(running || busy || isLoading);
  /** @type {StartJob} */
  const start = (route, body) =>
    act("Starting…", () => call("POST", `${path}/repairs${route}`, { run: repairs.run, ...body }));
  const { explanation } = repairs;
  const last = jobs[0];
  // Publishing the draft would overtake a run that has no plan, which could then no longer be repaired.
  const draftAdvice = repairs.has_plan
    ? "To repair the plan with your changes, publish them first."
    : "Apply a repair before you publish it. Your draft is kept.";
  return html`
    <div class="repairs">
      <section class="card">
        <${Situation} repairs=${repairs} />
        ${explanation && html`<h3>${explanation.offers.length ? "What conflicts" : "What the search found"}</h3><p>${explanation.message}</p>`}
        ${!running && html`<${SearchButton} repairs=${repairs} start=${start} isBusy=${isBusy} />`}
      </section>
      ${running && html`<div class="card"><${JobProgress} job=${running} /></div>`}
      ${last?.status === "failed" && last.started > repairs.finished_at && html`<${Notice} tone="bad">${last.title} has failed. ${last.text}<//>`}
      ${
        Boolean(plan?.draft?.steps.length) &&
        html`<${Notice} tone="warning">Repairs do not include your draft. ${draftAdvice}<//>`
      }
      ${explanation && explanation.offers.length > 1 && html`<p class="muted">Any one of these repairs is enough.</p>`}
      ${explanation?.offers.map(
        (offer) =>
          html`<${Offer} key=${offer.number} offer=${offer} repairs=${repairs} start=${start} isBusy=${isBusy} />`,
      )}
      ${explanation && explanation.savings.length > 0 && html`<${Savings} savings=${explanation.savings} />`}
      ${explanation && explanation.entry_prices.length > 0 && html`<${EntryPrices} prices=${explanation.entry_prices} />`}
    </div>
  `;
}

/** @param {Repairs} repairs */
const fallsShort = ({ has_plan, current }) => !has_plan || Boolean(current?.service.late || current?.service.unserved);

/** Whether something falls short that has no price of its own, and so may have a repair. @param {Repairs} repairs */
const needsRepair = ({ has_plan, current }) =>
  !has_plan || (current?.service.late ?? 0) + (current?.service.unserved ?? 0) > (current?.short_at_a_price ?? 0);

/** @param {{ count: number, noun: string }} props */
function PricedOrders({ count, noun }) {
  return html`
    <p>
      ${counted(count, noun)} ${count === 1 ? "is" : "are"} late or left out by choice: the export gives a price for
      that, and no cheaper plan was found than to pay it. This breaks no limit, so it gets no repair. To change
      the choice, raise that price in the export and plan again.
    </p>
  `;
}

/** @param {{ repairs: Repairs }} props */
function Situation({ repairs }) {
  const { planner } = usePlanner();
  const { has_plan, current, noun } = repairs;
  if (!has_plan) {
    return html`
      <h2>The run of ${when(repairs.finished_at, BROWSER_CLOCK)} found no plan</h2>
      ${!repairs.explanation && html`<p>${repairs.message}</p>`}
      <p class="muted">${current ? "The plan before it still stands." : "There is no earlier plan."}</p>
    `;
  }
  if (!fallsShort(repairs)) return html`<h2>In the latest plan, no ${noun} is late or unserved</h2>`;
  const links = ["unserved", "late"].map((status) => {
    const count = current?.service[status] ?? 0;
    const text = `${counted(count, noun)} ${count === 1 ? "is" : "are"} ${status}`;
    return count > 0 && html`<li><a href=${href(planner.name, "orders", { status })}>${text}</a></li>`;
  });
  const priced = current?.short_at_a_price ?? 0;
  return html`
    <h2>The latest plan falls short</h2>
    <ul>${links}</ul>
    ${priced > 0 && html`<${PricedOrders} count=${priced} noun=${noun} />`}
  `;
}

/** @param {{ repairs: Repairs, start: StartJob, isBusy: boolean }} props */
function SearchButton({ repairs, start, isBusy }) {
  const isShort = needsRepair(repairs);
  if (repairs.explanation && !repairs.explanation.may_find_more) return null;
  let [title, hint] = ["Find repairs", "It takes up to a minute, and changes nothing."];
  if (repairs.explanation)
    [title, hint] = ["Search longer", "It takes up to five minutes, and replaces these findings."];
  else if (!isShort) title = repairs.prices_limits ? "Show what the limits cost" : "Check for missed limits";
  const body = repairs.explanation ? { time_limit: LONGER_SECONDS } : {};
  const isNextStep = isShort && !repairs.explanation;
  return html`
    <div class="buttons">
      <button type="button" class=${isNextStep ? "primary" : ""} disabled=${isBusy} onClick=${() => start("", body)}>${title}</button>
      <span class="muted">${hint}</span>
    </div>
  `;
}

/** @type {import("../../ui/table.js").Column[]} */
const SAVINGS_COLUMNS = [
  { title: "Limit", value: (row) => row.limit },
  { title: "Eased by about 1 %", value: (row) => row.change },
  { title: "Saving", numeric: true, value: (row) => row.saving, show: (row) => row.saving ?? "not found in time" },
];

/** @param {{ savings: Saving[] }} props */
function Savings({ savings }) {
  return html`
    <section class="card">
      <h2>What the limits cost</h2>
      <p class="muted">Each saving is with the work where it is now, so a whole new plan could save more.</p>
      <${Table} label="What the limits cost" columns=${SAVINGS_COLUMNS} rows=${savings} />
    </section>
  `;
}

/** @type {import("../../ui/table.js").Column[]} */
const ENTRY_PRICE_COLUMNS = [
  { title: "Material", value: (row) => row.item_id },
  { title: "Price now", numeric: true, value: (row) => row.price },
  { title: "Used below", numeric: true, value: (row) => row.entry_price },
  { title: "Finding", value: (row) => row.note },
];

/** @param {{ prices: EntryPrice[] }} props */
function EntryPrices({ prices }) {
  return html`
    <section class="card">
      <h2>What is not used</h2>
      <p class="muted">Each price is with the work where it is now, and with all other prices as they are.</p>
      <${Table} label="What is not used" columns=${ENTRY_PRICE_COLUMNS} rows=${prices} />
    </section>
  `;
}
