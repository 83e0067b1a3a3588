// Draws the page "Orders": the service, the list, and the dialogs that change an order or promise one.

import { useEffect, useMemo, useState } from "preact/hooks";
import { label } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan, usePlanRequest } from "../../core/plan.js";
import { href, navigate } from "../../core/route.js";
import { Loaded, Notice } from "../../ui/feedback.js";
import { Field } from "../../ui/form.js";
import { AddDialog } from "./add-dialog.js";
import { ChangeDialog } from "./change-dialog.js";
import { withArticle } from "./order.js";
import { OrderTable } from "./order-table.js";
import { PromiseDialog } from "./promise-dialog.js";
import { Service } from "./service.js";

/** @typedef {import("./order.js").Order} Order */

/** @param {{ query: Record<string, string> }} props */
export function OrdersPage({ query }) {
  const orders = usePlanRequest("/orders");
  const form = usePlanRequest("/order-form");
  return html`
    <${Loaded} request=${form.data ? orders : form}>
      ${() => html`<${Orders} orders=${orders.data} form=${form.data} query=${query} />`}
    <//>
  `;
}

/** @param {{ orders: Order[], form: import("./order.js").OrderForm, query: Record<string, string> }} props */
function Orders({ orders, form, query }) {
  const { planner, plan, mayEdit } = usePlan();
  const [text, setText] = useState("");
  const [dialog, setDialog] = useState(/** @type {"add" | "promise" | Order | null} */ (null));
  useEffect(() => setText(""), [query.order]);
  const shown = useMemo(() => filterOrders(orders, query, text), [orders, query.status, query.order, text]);
  const isFiltered = Boolean(query.status || query.order || text);
  const mayRepair = mayEdit && plan.own.length === plan.plants.length;
  const isShort = orders.some(({ status }) => status === "late" || status === "unserved");
  const close = () => setDialog(null);
  const showAll = () => {
    setText("");
    navigate(href(planner.name, "orders"));
  };
  const onSearch = (/** @type {InputEvent} */ event) => {
    setText(/** @type {HTMLInputElement} */ (event.currentTarget).value);
  };
  return html`
    <${Service} orders=${orders} form=${form} chosen=${query.status} />
    ${
      Boolean(plan.draft?.faults.length) &&
      html`<${Notice} tone="warning">Your draft needs re-optimising. Until then, these dates and statuses are not reliable.<//>`
    }
    <div class="toolbar">
      <${Field} label=${`Find ${withArticle(form.noun)} or a product`} type="search" value=${text} onInput=${onSearch} />
      ${isFiltered && html`<button type="button" onClick=${showAll}>Show all ${form.noun}s</button>`}
      <div class="buttons end">
        ${mayRepair && isShort && html`<a class="button" href=${href(planner.name, "repairs")}>See the repairs</a>`}
        ${mayEdit && planner.can_promise && html`<button type="button" onClick=${() => setDialog("promise")}>Can we deliver?</button>`}
        ${mayEdit && html`<button type="button" class="primary" onClick=${() => setDialog("add")}>Add ${withArticle(form.noun)}</button>`}
      </div>
    </div>
    ${
      shown.length
        ? html`<${OrderTable} orders=${shown} form=${form} onChange=${setDialog} />`
        : html`<p class="card muted">${describeNone(form.noun, query, isFiltered)}</p>`
    }
    ${dialog === "add" && html`<${AddDialog} form=${form} onClose=${close} />`}
    ${dialog === "promise" && html`<${PromiseDialog} form=${form} onClose=${close} />`}
    ${dialog && typeof dialog === "object" && html`<${ChangeDialog} order=${dialog} form=${form} onClose=${close} />`}
  `;
}

/**
 * Returns the orders that the search text and the address ask for. A search looks beyond the one order of a link.
 * @param {Order[]} orders
 * @param {Record<string, string>} query
 * @param {string} text
 */
function filterOrders(orders, { status, order }, text) {
  const wanted = text.trim().toLowerCase();
  return orders.filter((each) => {
    if (status && each.status !== status) return false;
    return wanted
      ? `${each.order_id} ${each.product}`.toLowerCase().includes(wanted)
      : !order || each.order_id === order;
  });
}

/**
 * @param {string} noun
 * @param {Record<string, string>} query
 * @param {boolean} isFiltered
 */
function describeNone(noun, query, isFiltered) {
  if (query.order) return `${label(noun)} ${query.order} is not in this plan, or does not match.`;
  return isFiltered ? `No ${noun} matches.` : `This plan has no ${noun}s.`;
}
