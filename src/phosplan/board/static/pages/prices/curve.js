// Holds the form of an enquiry, and shows its price curve as a chart and a table, from which a point is accepted.

import { useState } from "preact/hooks";
import { amount, counted, when } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Badge, Notice } from "../../ui/feedback.js";
import { Choice, Field, Form, TimeField } from "../../ui/form.js";
import { Table } from "../../ui/table.js";
import { AmountField } from "../orders/dialog-parts.js";
import { CurveChart, STATUSES } from "./curve-chart.js";

/**
 * @typedef {import("./curve-chart.js").Point} Point
 * @typedef {import("./page.js").PartProps} PartProps
 *
 * @typedef {object} CurveData
 * @property {string} curve_id
 * @property {string} run_id
 * @property {string} message
 * @property {Point[]} points
 * @property {{ point: number, text: string }[]} displaced
 * @property {{ product: string, quantity: number, dates: string[], points: number, plant: string | null, time_limit: number }} question
 */

/** @param {PartProps} props */
export function EnquiryForm({ prices, start, isBusy }) {
  const { clock } = usePlan().plan;
  const asked = prices.curve?.question;
  const [first, last] = asked?.dates[0]?.split("..") ?? [];
  const ask = (/** @type {Record<string, string>} */ values) =>
    start("", {
      product: values.product,
      quantity: Number(values.quantity),
      plant: values.plant || null,
      dates: [`${values.first}..${values.last}`],
      points: Number(values.points),
      time_limit: Number(values.seconds),
    });
  return html`
    <${Form} onSubmit=${ask}>
      <div class="toolbar">
        <${Choice} label="Product" name="product" options=${[["", "Choose…"], ...prices.products]} chosen=${asked?.product} required />
        <${AmountField} label=${prices.unit ? `Quantity (${prices.unit})` : "Quantity"} name="quantity" defaultValue=${asked?.quantity} />
        ${prices.plants.length > 1 && html`<${Choice} label="Wanted at" name="plant" options=${[["", "Any plant"], ...prices.plants]} chosen=${asked?.plant} />`}
        <${TimeField} label="First date" name="first" clock=${clock} defaultValue=${first} required />
        <${TimeField} label="Last date" name="last" clock=${clock} defaultValue=${last} required />
        <${Field} label="Dates at most" name="points" type="number" min="2" max="60" defaultValue=${asked?.points ?? 10} required />
        <${Field} label="Seconds to search" name="seconds" type="number" min="1" max="3600" defaultValue=${asked?.time_limit ?? 15} required />
        <button class="primary" disabled=${isBusy}>Find prices</button>
      </div>
    <//>
  `;
}

/** @param {PartProps & { curve: CurveData }} props */
export function Curve({ curve, prices, start, isBusy }) {
  const { plan } = usePlan();
  const [chosen, choose] = useState(cheapest(curve.points).point);
  const point = curve.points.find((each) => each.point === chosen);
  const displaced = curve.displaced.filter((each) => each.point === chosen);
  const isCurrent = curve.run_id === plan.run;
  const date = (/** @type {Point} */ row) => when(Date.parse(row.due), plan.clock);
  /** @type {import("../../ui/table.js").Column[]} */
  const columns = [
    {
      title: "Delivered by",
      value: (row) => row.point,
      show: (row) =>
        html`<label><input type="radio" name="point" checked=${row.point === chosen} onChange=${() => choose(row.point)} /> ${date(row)}</label>`,
    },
    { title: "Outcome", value: (row) => row.status, show: (row) => html`<${Outcome} point=${row} />` },
    { title: "Extra cost", numeric: true, value: (row) => row.extra_cost },
    { title: "From stock", numeric: true, value: (row) => row.from_stock },
    ...(prices.plants.length > 1 ? [{ title: "At", value: (/** @type {Point} */ row) => row.plant_id }] : []),
    { title: "Work moved", numeric: true, value: (row) => row.moved },
  ];
  const accept = (/** @type {Record<string, string>} */ { order }) =>
    start("/acceptance", { curve: curve.curve_id, point: chosen, order: order?.trim() });
  return html`
    <p role="status">${curve.message}</p>
    ${!isCurrent && html`<${Notice} tone="warning">These prices are for an earlier plan. Ask again to accept one.<//>`}
    <div class="price-curve">
      <${CurveChart} points=${curve.points} chosen=${chosen} choose=${choose} clock=${plan.clock} />
      <div>
        <${Table} label="Prices by date" columns=${columns} rows=${curve.points} rowKey=${(/** @type {Point} */ row) => row.due}
          rowClass=${(/** @type {Point} */ row) => (row.point === chosen ? "selected" : "")} />
      </div>
    </div>
    ${point?.extra_cost === null && html`<h3>By ${date(point)}</h3><p>${point.note}</p>`}
    ${
      isCurrent &&
      point?.extra_cost != null &&
      html`
        <h3>By ${date(point)}, for ${amount(point.extra_cost)}</h3>
        <p>${point.note} Its plan moves ${point.moved ? `${counted(point.moved, "piece")} of` : "no other"} work.</p>
        ${displaced.some(({ text }) => !point.note.includes(text)) && html`<ul>${displaced.map(({ text }) => html`<li>${text}</li>`)}</ul>`}
        ${
          prices.may_accept
            ? html`
              <${Form} onSubmit=${accept}>
                <div class="toolbar">
                  <${Field} label="Order number" name="order" required />
                  <button disabled=${isBusy}>Accept and publish</button>
                </div>
              <//>
            `
            : html`<p class="muted">Nothing is reserved. A planner of all the plants can accept an order.</p>`
        }
      `
    }
  `;
}

/** @param {{ point: Point }} props */
function Outcome({ point }) {
  const { tone, title } = STATUSES[point.status];
  return html`<${Badge} tone=${tone}>${title}<//> ${point.status === "displaces" || point.status === "fits" ? point.note : ""}`;
}

/** @param {Point[]} points */
const cheapest = (points) =>
  points.reduce((best, each) => ((each.extra_cost ?? Infinity) < (best.extra_cost ?? Infinity) ? each : best));
