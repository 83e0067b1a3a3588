// Shows how many orders have each status. Each figure is a link that filters the list.

import { amount } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { href } from "../../core/route.js";
import { STATUSES } from "./order.js";

/** @param {{ orders: import("./order.js").Order[], form: import("./order.js").OrderForm, chosen?: string }} props */
export function Service({ orders, form, chosen }) {
  const { planner } = usePlan();
  const alwaysShown = ["unserved", "on_time", form.has_due_dates && "late"];
  const figures = STATUSES.map(({ status, title, tone, meaning }) => {
    const own = orders.filter((order) => order.status === status);
    if (!own.length && !alwaysShown.includes(status)) return null;
    const quantity = own.reduce((sum, order) => sum + (order.quantity ?? 0), 0);
    return html`
      <a
        class="service-figure ${own.length ? tone : "neutral"}"
        href=${href(planner.name, "orders", { status: status === chosen ? null : status })}
        aria-current=${status === chosen ? "true" : undefined}
        title=${meaning}
      >
        <b>${amount(own.length)}</b>${" "}
        <span>${title}</span>${" "}
        ${quantity > 0 && html`<small>${amount(quantity)} ${form.unit || "in all"}</small>`}
      </a>
    `;
  });
  return html`<nav class="service" aria-label=${`The ${form.noun}s by status`}>${figures}</nav>`;
}
