// Holds the form in which possible orders are typed, and shows which of them are worth taking.

import { useState } from "preact/hooks";
import { when } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Badge, Notice } from "../../ui/feedback.js";
import { Choice, Field, Form, TimeField } from "../../ui/form.js";
import { Table } from "../../ui/table.js";
import { AmountField } from "../orders/dialog-parts.js";

/**
 * @typedef {{ order_id: string, product_id: string, quantity: number, due: string | null, margin: number, plant: string | null }} PossibleOrder
 * @typedef {{ key: number, order?: PossibleOrder }} FormRow
 *
 * @typedef {object} AssessmentData
 * @property {string} run_id
 * @property {string} message
 * @property {object[]} orders
 * @property {{ message: string }[]} warnings
 * @property {{ orders: PossibleOrder[], horizon_end: string | null }} question
 */

/** @param {import("./page.js").PartProps} props */
export function PossibleOrdersForm({ prices, start, isBusy }) {
  const { clock } = usePlan().plan;
  const asked = prices.assessment?.question;
  const [rows, setRows] = useState(
    /** @type {FormRow[]} */ (asked?.orders.map((order, key) => ({ key, order })) ?? [{ key: 0 }]),
  );
  const ask = (/** @type {Record<string, string>} */ values) => {
    const orders = rows.map(({ key }) => ({
      order_id: values[`order-${key}`]?.trim(),
      product_id: values[`product-${key}`],
      quantity: Number(values[`quantity-${key}`]),
      due: values[`due-${key}`] || null,
      margin: Number(values[`margin-${key}`]),
      plant: values[`plant-${key}`] || null,
    }));
    start("/assessment", { orders, horizon_end: values.end || null });
  };
  const fields = (/** @type {FormRow} */ { key, order }, /** @type {number} */ at) => html`
    <div key=${key} class="toolbar" role="group" aria-label=${`Possible order ${at + 1}`}>
      <${Field} label="Order" name=${`order-${key}`} defaultValue=${order?.order_id ?? `P${key + 1}`} required />
      <${Choice} label="Product" name=${`product-${key}`} options=${[["", "Choose…"], ...prices.products]} chosen=${order?.product_id} required />
      <${AmountField} label=${`Quantity (${prices.unit})`} name=${`quantity-${key}`} defaultValue=${order?.quantity} />
      ${prices.plants.length > 1 && html`<${Choice} label="Wanted at" name=${`plant-${key}`} options=${prices.plants} chosen=${order?.plant} />`}
      <${TimeField} label="Due" name=${`due-${key}`} clock=${clock} defaultValue=${order?.due} />
      <${AmountField} label="Margin" name=${`margin-${key}`} min="0" defaultValue=${order?.margin} />
      <button type="button" disabled=${rows.length === 1} onClick=${() => setRows(rows.filter((row) => row.key !== key))}>Remove</button>
    </div>
  `;
  const add = () => setRows([...rows, { key: 1 + Math.max(...rows.map(({ key }) => key)) }]);
  return html`
    <p class="muted">A margin is what the order earns, before the costs that the plan counts. Nothing is published.</p>
    <${Form} onSubmit=${ask}>
      ${rows.map(fields)}
      <div class="toolbar">
        <button type="button" onClick=${add}>Add another</button>
        <${TimeField} label="Plan until (if later than the plan)" name="end" clock=${clock} defaultValue=${asked?.horizon_end} />
        <button class="primary" disabled=${isBusy}>See which are worth taking</button>
      </div>
    <//>
  `;
}

/** @param {{ assessment: AssessmentData }} props */
export function Assessment({ assessment }) {
  const { plan } = usePlan();
  const time = (/** @type {string} */ text) => when(Date.parse(text), plan.clock);
  /** @type {import("../../ui/table.js").Column[]} */
  const columns = [
    { title: "Order", value: (row) => row.order_id },
    { title: "Product", value: (row) => row.product_id },
    { title: "Quantity", value: (row) => row.quantity },
    {
      title: "Worth taking",
      value: (row) => Number(row.worth_taking),
      show: (row) =>
        html`<${Badge} tone=${row.worth_taking ? "good" : "neutral"}>${row.worth_taking ? "Yes" : "No"}<//>`,
    },
    {
      title: "Made",
      value: (row) => row.start,
      show: (row) => row.start && `${row.place}: ${time(row.start)} to ${time(row.end)}`,
    },
    { title: "Margin", value: (row) => row.margin },
    { title: "Extra cost", numeric: true, value: (row) => row.extra_cost },
    { title: "Margin left", numeric: true, value: (row) => row.margin_left },
  ];
  return html`
    <p role="status">${assessment.message}</p>
    ${assessment.run_id !== plan.run && html`<${Notice} tone="warning">This answer is for an earlier plan.<//>`}
    ${assessment.warnings.map(({ message }) => html`<${Notice} tone="warning">${message}<//>`)}
    <${Table} label="Possible orders" columns=${columns} rows=${assessment.orders} />
  `;
}
