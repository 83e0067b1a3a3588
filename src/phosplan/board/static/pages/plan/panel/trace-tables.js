// Holds the tables of what belongs to the selection: its orders, related work, the mine-to-ship chain and the recipe.

import { amount, label, when } from "../../../core/format.js";
import { html } from "../../../core/html.js";
import { Badge } from "../../../ui/feedback.js";
import { Table } from "../../../ui/table.js";
import { useChart } from "../context.js";
import { whenEnding } from "../model.js";

/** @typedef {{ trace: import("../use-selection.js").Trace }} Props */
/** @typedef {import("../../../ui/table.js").Column} Column */

const DIRECTIONS = { own: "Made in", upstream: "Supplied by", downstream: "It supplies" };

/** @param {import("../use-selection.js").OrderStatus} status */
export function statusBadge({ status, late_hours: hours }) {
  const delay = hours >= 48 ? `${amount(Math.round(hours / 2.4) / 10)} days` : `${amount(hours)} h`;
  if (status === "late") return html`<${Badge} tone="bad">${delay} late<//>`;
  if (status === "unserved") return html`<${Badge} tone="bad">Unserved<//>`;
  return status === "deferred" ? html`<${Badge}>Left for later<//>` : html`<${Badge} tone="good">On time<//>`;
}

/**
 * @param {string} text
 * @param {() => void} onClick
 */
const linkButton = (text, onClick) => html`<button type="button" class="link" onClick=${onClick}>${text}</button>`;

/** @param {{ title: string, columns: Column[], rows: unknown[] }} props */
function Section({ title, columns, rows }) {
  return rows.length ? html`<h3>${title}</h3><${Table} label=${title} ...${{ columns, rows }} />` : null;
}

/** @param {{ title: string, links: unknown[] }} props */
export function WorkTable({ title, links }) {
  const { chart, selection } = useChart();
  /** @type {Column[]} */
  const columns = [
    { title: "Work", show: (link) => linkButton(link.order || link.work, () => selection.selectWork(link.work, true)) },
    { title: "Product", show: (link) => [link.product, link.plant].filter(Boolean).join(" · ") },
    { title: "Start", show: (link) => when(link.start, chart) },
    { title: "Amount", show: (link) => link.quantity, numeric: true },
  ];
  return html`<${Section} ...${{ title, columns }} rows=${links} />`;
}

/** @param {Props} props */
export function RelatedWork({ trace }) {
  const { work } = useChart().selection;
  return Object.entries(DIRECTIONS).map(([direction, title]) => {
    const links = trace.links.filter((link) => link.direction === direction && link.work !== work);
    return html`<${WorkTable} title=${work && direction === "own" ? "Also made in" : title} links=${links} />`;
  });
}

/** @param {Props} props */
export function ServedOrders({ trace: { statuses, orders } }) {
  const { chart, selection } = useChart();
  /** @type {Column[]} */
  const columns = [
    { title: label(chart.order_noun), show: ({ order }) => linkButton(order, () => selection.selectOrder(order)) },
    { title: "Due", show: ({ due }) => due && whenEnding(due, chart) },
    { title: "Status", show: statusBadge },
  ];
  const more = orders.length - statuses.length;
  return html`
    <${Section} title="It serves" columns=${columns} rows=${statuses} />
    ${more > 0 && html`<p class="muted">It serves ${amount(more)} more.</p>`}
  `;
}

/** @param {Props} props */
export function MineToShip({ trace }) {
  /** @type {Column[]} */
  const columns = [
    { title: "Ore order", show: (row) => row.ore_order_id },
    {
      title: "For order",
      show: (row) => html`${row.order_id} ${row.at_risk && html`<${Badge} tone="bad">At risk<//>`}`,
    },
    { title: "Tonnes", show: (row) => row.tonnes, numeric: true },
    { title: "Slack (h)", show: (row) => row.slack_hours, numeric: true },
  ];
  return html`<${Section} title="Mine to ship" columns=${columns} rows=${trace.chain} />`;
}

/**
 * A click on an item that is kept in stock adds its curve.
 * @param {Props} props
 */
export function Recipe({ trace }) {
  const { chart, showCurve } = useChart();
  /** @type {Column["show"]} */
  const showItem = ({ item, level }) => html`
    <span style=${{ paddingLeft: `${12 * level}px` }}>
      ${chart.stock_items.includes(item) ? linkButton(item, () => showCurve(item, true)) : item}
    </span>
  `;
  /** @type {Column[]} */
  const columns = [
    { title: "Item", show: showItem },
    { title: "For one unit", show: (row) => row.quantity, numeric: true },
  ];
  return html`<${Section} title="Recipe" columns=${columns} rows=${trace.recipe} />`;
}
