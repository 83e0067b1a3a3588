// Lists the orders, each with its dates, its status and why, and a link to its work on the chart.

import { amount, label, when } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { href } from "../../core/route.js";
import { Badge } from "../../ui/feedback.js";
import { Table } from "../../ui/table.js";
import { dateTitle, duration, quantityTitle, STATUSES, useRowRights } from "./order.js";

/** @typedef {import("./order.js").Order} Order */

/** @param {{ orders: Order[], form: import("./order.js").OrderForm, onChange: (order: Order) => void }} props */
export function OrderTable({ orders, form, onChange }) {
  const { plan } = usePlan();
  const time = (/** @type {number | null} */ moment) =>
    moment !== null && html`<span class="unbroken">${when(moment, plan.clock)}</span>`;
  /** @type {import("../../ui/table.js").Column[]} */
  const columns = [
    { title: label(form.noun), value: (order) => order.order_id, show: (order) => html`<b>${order.order_id}</b>` },
    { title: "Product", value: (order) => order.product, show: describeProducts },
    { title: quantityTitle(form), value: (order) => order.quantity },
    { title: "Priority", value: (order) => order.priority },
    { title: dateTitle(form), value: (order) => order.date, show: (order) => time(order.date) },
    { title: "Ready", value: (order) => order.ready, show: (order) => time(order.ready) },
    {
      title: "Slack",
      numeric: true,
      value: (order) => order.slack_hours,
      show: ({ slack_hours }) => slack_hours !== null && duration(slack_hours, plan.clock.daily),
    },
    {
      title: "Status",
      value: (order) => STATUSES.findIndex(({ status }) => status === order.status),
      show: (order) => html`<${StatusBadge} status=${order.status} />`,
    },
    { title: "Why", show: (order) => order.reason && html`<div class="order-reason">${order.reason}</div>` },
    { title: "Actions", show: (order) => html`<${Actions} order=${order} noun=${form.noun} onChange=${onChange} />` },
  ];
  const hidden = [
    !form.has_due_dates && "Slack",
    orders.every(({ quantity }) => quantity === null) && quantityTitle(form),
    orders.every(({ date }) => date === null) && dateTitle(form),
    !orders.some(({ reason }) => reason) && "Why",
  ];
  return html`
    <${Table}
      label=${`${label(form.noun)}s`}
      columns=${columns.filter(({ title }) => !hidden.includes(title))}
      rows=${orders}
      rowKey=${(/** @type {Order} */ order) => order.order_id}
    />
  `;
}

/** @param {Order} order */
function describeProducts({ product, products }) {
  return products.length > 1
    ? products.map((each) => `${each.product} (${amount(each.quantity)})`).join(", ")
    : html`<span class="unbroken">${product}</span>`;
}

/** @param {{ status: string }} props */
function StatusBadge({ status }) {
  const found = STATUSES.find((each) => each.status === status);
  return html`<${Badge} tone=${found?.tone}>${found?.title}<//>`;
}

/** @param {{ order: Order, noun: string, onChange: (order: Order) => void }} props */
function Actions({ order, noun, onChange }) {
  const { planner } = usePlan();
  const { mayChange, showPlantOf } = useRowRights();
  const name = `${noun} ${order.order_id}`;
  const open = () => {
    showPlantOf(order.plants);
    onChange(order);
  };
  return html`
    <div class="row-actions">
      ${
        order.status !== "dropped" &&
        mayChange(order.plants) &&
        html`<button type="button" class="link" aria-label=${`Change ${name}`} onClick=${open}>Change</button>`
      }
      ${
        order.ready !== null &&
        html`<a href=${href(planner.name, "plan", { order: order.order_id })} aria-label=${`Show on chart: ${name}`}>Show on chart</a>`
      }
    </div>
  `;
}
