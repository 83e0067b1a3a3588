// Draws one offer: what it changes in the input and, once it is previewed, what it does to the plan.

import { amount, counted, label, when } from "../../core/format.js";
import { html } from "../../core/html.js";
import { Notice } from "../../ui/feedback.js";
import { Table } from "../../ui/table.js";
import { STATUSES } from "../orders/order.js";

/**
 * @typedef {import("./page.js").Repairs} Repairs
 *
 * @typedef {object} Preview
 * @property {string} id
 * @property {number} cost
 * @property {Record<string, number>} service
 * @property {Record<string, number>} counts  How much work is moved, new and dropped.
 * @property {number} in_the_past  How much of that work starts, or started, before now.
 * @property {object[]} changes
 *
 * @typedef {{ number: number, changes: { change: string }[], is_smallest: boolean, preview: Preview | null }} OfferData
 */

/** @param {{ offer: OfferData, repairs: Repairs, start: import("./page.js").StartJob, isBusy: boolean }} props */
export function Offer({ offer: { number, changes, is_smallest, preview }, repairs, start, isBusy }) {
  const apply = () => start(`/${number}/application`, { preview: preview?.id });
  return html`
    <section class="card" aria-label=${`Repair ${number}`}>
      <h2>Repair ${number}</h2>
      <ul>${changes.map(({ change }) => html`<li>${change}</li>`)}</ul>
      ${is_smallest && html`<p class="muted">A smaller change of this kind is proven not to be enough.</p>`}
      ${preview && html`<${PreviewOfPlan} preview=${preview} repairs=${repairs} />`}
      <div class="buttons">
        ${preview && html`<button type="button" class="primary" disabled=${isBusy} onClick=${apply}>Apply and publish</button>`}
        <button type="button" disabled=${isBusy} onClick=${() => start(`/${number}/preview`)}>
          ${preview ? "Preview again" : "Preview"}
        </button>
        <span class="muted">${preview ? "Exactly this plan is published." : "See its plan before you apply it."}</span>
      </div>
    </section>
  `;
}

/** @param {Record<string, number>} service */
const countOrders = (service) => Object.values(service).reduce((sum, count) => sum + count, 0);

/** @param {{ preview: Preview, repairs: Repairs }} props */
function PreviewOfPlan({ preview, repairs: { current, clock, noun } }) {
  const statuses = STATUSES.filter(({ status }) => current?.service[status] || preview.service[status]);
  // An order that the repair takes out has no status in its plan, which would otherwise look as if it served all.
  const takenOut = current ? countOrders(current.service) - countOrders(preview.service) : 0;
  const figures = [
    { name: "Cost", before: current?.cost, after: preview.cost },
    ...statuses.map(({ status, title }) => ({
      name: `${title} ${noun}s`.replace("On time", "On-time"),
      before: current?.service[status],
      after: preview.service[status],
    })),
    ...(takenOut > 0 ? [{ name: `${label(noun)}s left out by the repair`, before: 0, after: takenOut }] : []),
  ];
  /** @type {import("../../ui/table.js").Column[]} */
  const columns = [
    { title: "Figure", show: (row) => row.name },
    { title: "Latest plan", numeric: true, show: (row) => row.before ?? "none" },
    { title: "With the repair", numeric: true, show: (row) => html`<b>${amount(row.after)}</b>` },
  ];
  return html`
    <div class="repair-preview">
      <div>
        <h3>Cost and service</h3>
        <${Table} label="Cost and service" columns=${columns} rows=${figures} />
        ${takenOut > 0 && html`<${Notice} tone="warning">This plan does not deliver the ${counted(takenOut, noun)} that the repair leaves out.<//>`}
      </div>
      ${current && html`<div><${MovedWork} preview=${preview} total=${current.work} clock=${clock} /></div>`}
    </div>
  `;
}

/** @param {{ preview: Preview, total: number, clock: import("../../core/format.js").Clock }} props */
function MovedWork({ preview: { counts, changes, in_the_past }, total, clock }) {
  const spot = (/** @type {string | null} */ place, /** @type {number} */ start) =>
    place === null ? "not planned" : `${place}, ${when(start, clock)}`;
  /** @type {import("../../ui/table.js").Column[]} */
  const columns = [
    { title: "Work", value: (row) => row.work_id },
    { title: "From", value: (row) => row.was_start, show: (row) => spot(row.was_at, row.was_start) },
    { title: "To", value: (row) => row.start, show: (row) => spot(row.is_at, row.start) },
  ];
  const others = [
    counts.new && `adds ${counted(counts.new, "piece")}`,
    counts.dropped && `takes out ${counted(counts.dropped, "piece")}`,
  ];
  const moved = counts.moved ? `moves ${amount(counts.moved)} of ${counted(total, "piece")} of work` : "moves no work";
  return html`
    <h3>What moves</h3>
    <p>It ${new Intl.ListFormat("en-GB").format([moved, ...others.filter((each) => typeof each === "string")])}.</p>
    ${
      in_the_past > 0 &&
      html`<${Notice} tone="warning">This changes work that starts before now (${counted(in_the_past, "piece")}). Check that it can still be done.<//>`
    }
    ${
      changes.length > 0 &&
      html`<div class="repair-moves"><${Table} label="What moves" columns=${columns} rows=${changes} /></div>`
    }
  `;
}
