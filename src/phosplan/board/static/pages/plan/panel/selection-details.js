// Describes what is selected: a work item, an order, or what a search has found.

import { amount, counted, label, when } from "../../../core/format.js";
import { html } from "../../../core/html.js";
import { usePlan } from "../../../core/plan.js";
import { href } from "../../../core/route.js";
import { Badge, Loaded } from "../../../ui/feedback.js";
import { useChart } from "../context.js";
import { whenEnding, workOf, workTitle } from "../model.js";
import { WorkForm } from "./forms.js";
import { Grades } from "./grades.js";
import { MineToShip, Recipe, RelatedWork, ServedOrders, statusBadge, WorkTable } from "./trace-tables.js";

export function SelectionDetails() {
  const { chart, selection } = useChart();
  const { choice, work, order, request, related } = selection;
  if (!choice) return html`<${Hints} />`;
  const clear = html`<button type="button" class="close" aria-label="Clear the selection" onClick=${() => selection.choose(null)}>×</button>`;
  if (work || order) {
    return html`
      <h2>${work ? workTitle(chart, work) : `${label(chart.order_noun)} ${order}`}</h2>
      ${clear}
      <${OrderStatus} />
      ${work && html`<${WorkFacts} id=${work} />`}
      <${Loaded} request=${request}>${(/** @type {import("../use-selection.js").Trace} */ trace) => html`<${TraceDetails} trace=${trace} />`}<//>
    `;
  }
  if (choice.work) return html`<p class="muted">The selected work is no longer in the plan.</p>`;
  const found = [...(related ?? [])]
    .map((id) => ({ ...workOf(chart, id), work: id }))
    .sort((a, b) => a.start - b.start);
  return html`
    <h2>${choice.colourName ? `Work of ${choice.colourName}` : `Search for “${choice.text}”`}</h2>
    ${clear}
    <p class="muted" role="status">${found.length ? `${counted(found.length, "match", "matches")} in the plan.` : "Nothing in the plan matches."}</p>
    ${found.length > 0 && html`<${WorkTable} title="Matches" links=${found} />`}
  `;
}

function Hints() {
  const { mayEdit } = usePlan();
  return html`
    <h2>Nothing is selected</h2>
    <p class="muted">Click a bar to see its details, or search above the chart.</p>
    ${mayEdit && html`<p class="muted">Drag a bar to move it. Green shows where it is likely to fit, and other work makes room if it can. Your changes stay in your draft until you publish it.</p>`}
  `;
}

/** Says how the selected order stands, or the order of the selected work. */
function OrderStatus() {
  const { chart, selection } = useChart();
  const { planner } = usePlan();
  const order = selection.work ? workOf(chart, selection.work).order : selection.order;
  if (!order || !selection.trace) return null;
  const status = selection.trace.statuses.find((each) => each.order === order);
  if (!status) return html`<p class="muted">The plan has no such ${chart.order_noun}.</p>`;
  return html`
    <p>${statusBadge(status)} ${status.due !== null && `Due ${whenEnding(status.due, chart)}`}</p>
    ${status.reason && html`<p>${status.reason}</p>`}
    <p><a href=${href(planner.name, "orders", { order })}>Open in the list of orders</a></p>
  `;
}

/** @param {{ id: string }} props */
function WorkFacts({ id }) {
  const { chart } = useChart();
  const { planner, mayEdit } = usePlan();
  const { plant, place, place_noun: noun, start, end, quantity, pinned, facts: more = [] } = workOf(chart, id);
  const hasForm = mayEdit && place !== undefined;
  const facts = [
    ["Plant", plant],
    ["Start", !hasForm && when(start, chart)],
    chart.daily ? ["Last day", !hasForm && when(end, chart)] : ["Ends", when(end, chart)],
    [noun ?? planner.labels.place, !hasForm && place],
    [planner.labels.quantity, !hasForm && quantity !== undefined && amount(quantity)],
    ...more,
  ];
  return html`
    <dl class="chart-facts">${facts.map(([name, value]) => value && html`<dt>${name}</dt><dd>${value}</dd>`)}</dl>
    ${pinned && html`<p><${Badge}>Pinned<//> A new run keeps it where it is.</p>`}
    ${hasForm && html`<${WorkForm} key=${id} id=${id} />`}
  `;
}

/** @param {{ trace: import("../use-selection.js").Trace }} props */
function TraceDetails({ trace }) {
  const { chart, selection } = useChart();
  const order = selection.work ? workOf(chart, selection.work).order : selection.order;
  const grades = chart.grades[order ?? ""];
  return html`
    ${grades && html`<h3>Grades against the charter</h3><${Grades} grades=${grades} />`}
    ${!order && html`<${ServedOrders} trace=${trace} />`}
    <${RelatedWork} trace=${trace} />
    <${MineToShip} trace=${trace} />
    <${Recipe} trace=${trace} />
  `;
}
