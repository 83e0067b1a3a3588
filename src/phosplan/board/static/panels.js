// Draws the panels beside the chart: the selected work, the alerts, the draft, promises and breakdowns.

import { amount, button, byId, choices, field, fill, form, heading, link, list, make, note, table } from "./dom.js";
import { act, call, change, clock, currentPlanner, draft, effect, isEditing, mayChange, page, state } from "./store.js";

const MOST_LINKS = 200;

// Draws the tabs that the user has rights to, and the panel of the chosen tab.
export function draw() {
  const { chart, plan } = state, steps = plan.draft?.steps.length ?? 0;
  const tabs = [["work", "Work"], ["alerts", `Alerts ${chart.alerts.length || ""}`]];
  if (plan.own.length && state.user.role !== "viewer") {
    tabs.push(["draft", `Draft ${steps || ""}`]);
    if (currentPlanner().can_promise) tabs.push(["promise", "Promise"]);
    tabs.push(["breakdown", "Breakdown"]);
  }
  if (!tabs.some(([key]) => key === state.tab)) state.tab = "work";
  choices(byId("tabs"), tabs, state.tab, (tab) => {
    state.tab = tab;
    draw();
  });
  fill(byId("panel"), { work, alerts, draft: changes, promise, breakdown }[state.tab]());
}

// Builds the panel of the selected work item or order.
function work() {
  const { trace, chart } = state, own = chart.work[state.work];
  if (!trace) return note("Select a bar, or search for an order or a product. Ctrl and the wheel zoom, and dragging the background moves in time.");
  const title = own ? `${own.order || state.work} · ${own.product}` : trace.title ?? `Order ${state.order}`;
  return [heading(title), own && details(own), chain(trace), mine(trace), recipe(trace), make("p", {}, link("Clear the selection", () => page.select({})))];
}

// Describes a work item. If the user may change it, adds the form to move it, pin it or enter its actual start.
function details(own) {
  const { labels, can_pin: canPin } = currentPlanner(), unit = labels.quantity;
  const facts = [own.plant, own.place, `${clock(own.start)} to ${clock(own.end)}`, own.place && `${unit}: ${amount(own.quantity)}`, own.pinned && "pinned"];
  if (!mayChange(own)) return note(facts.filter(Boolean).join(" · "));
  const [start, end] = [clock(own.start), clock(own.end)];
  const fields = [field("Start", "start", start), state.chart.daily && field("Last day", "end", end)];
  fields.push(field(labels.place, "place", own.place, state.trace.places), field(unit, "quantity", own.quantity, null, { type: "number", step: "any", min: 0 }));
  const send = (kind) => (values) =>
    change({ kind, work: state.work, start: values.start, place: values.place, end: values.end === end ? null : values.end, quantity: Number(values.quantity) === own.quantity ? null : Number(values.quantity) });
  const pin = [own.pinned ? "Unpin" : "Pin", () => change({ kind: "pin", work: state.work, pinned: !own.pinned })];
  return [note(facts.filter(Boolean).join(" · ")), form(fields, [["Move", send("move")], ["Enter as actual", send("actual")], ...(canPin ? [pin] : [])])];
}

// Lists the orders that the selection serves, and the work upstream and downstream of it.
function chain({ links, orders }) {
  const row = (each) => [link(each.order || each.work, () => page.select({ work: each.work }, true)), [each.product, each.plant].filter(Boolean).join(" · "), clock(each.start).slice(5, 16), each.quantity ?? ""];
  const part = ([direction, title]) => {
    const own = links.filter((each) => each.direction === direction && each.work !== state.work);
    return own.length > 0 && [heading(title), table(["Work", "Product", "Start", "Quantity"], own.slice(0, MOST_LINKS).map(row))];
  };
  // Work that is for one order has that order in its title.
  const served = state.chart.work[state.work]?.order === "" && orders.length > 0;
  return [
    served && [heading("It serves"), make("p", {}, orders.slice(0, MOST_LINKS).map((order) => [link(order, () => page.select({ order }, true)), " "]))],
    [["downstream", "Downstream"], ["own", "Made by"], ["upstream", "Upstream"]].map(part),
  ];
}

// Lists the selection's rows of the mine-to-ship chain.
function mine({ chain = [] }) {
  const row = (each) => [each.ore_order_id, each.order_id && `${each.order_id}${each.at_risk ? " (at risk)" : ""}`, each.tonnes, each.slack_hours];
  return chain.length > 0 && [heading("Mine to ship"), table(["Ore order", "Fertilizer order", "Tonnes", "Slack (h)"], chain.map(row))];
}

function recipe({ recipe = [] }) {
  const item = (each) => {
    const name = state.chart.stock_items.includes(each.item) ? link(each.item, () => page.addCurve(each.item)) : each.item;
    return make("span", { style: { paddingLeft: `${12 * each.level}px` } }, name);
  };
  return recipe.length > 0 && [heading("Recipe"), table(["Item", "For one unit"], recipe.map((each) => [item(each), each.quantity]))];
}

const alerts = () => (state.chart.alerts.length ? list(state.chart.alerts) : note("There are no alerts."));

// Lists the draft's steps, with their conflicts, and the rules that the draft breaks.
function changes() {
  const own = state.plan.draft;
  if (!own?.steps.length) return note("Changes stay in your draft until you publish it.");
  const drop = (number) => button("Drop it", () => act("Dropping…", () => draft("DELETE", "/changes", undefined, { number })));
  const step = (each, number) =>
    make("li", {}, each.words, each.conflict ? [make("p", { className: "bad" }, `Conflict. ${each.conflict}`), drop(number)] : note(effect(each)));
  const faults = own.faults.length > 0 && [heading("To mend before publishing"), list(own.faults, "bad"), note("Move the work, or re-optimise.")];
  return [faults, heading("Changes"), make("ol", {}, own.steps.map(step))];
}

// Builds the form that asks whether a quantity can be delivered, and offers to accept the order.
function promise() {
  const answer = make("div", { id: "answer" });
  const ask = async (values) => {
    const request = { ...values, quantity: Number(values.quantity) };
    fill(answer, note("Asking…"));
    try {
      const found = await call("POST", `plans/${state.planner}/promise`, request);
      // A later date is accepted as the due date, so that the order never gets another than the one that is shown.
      const due = found.on_time ? request.due : found.time;
      const accept = form([field("Order id", "order")], [[found.on_time ? "Accept" : "Accept the later date", ({ order }) => change({ kind: "promise", ...request, due, order })]]);
      fill(answer, make("p", {}, found.message), found.time && (isEditing() ? accept : note("To accept it, start editing.")));
    } catch (error) {
      fill(answer, make("p", { className: "bad" }, error.message));
    }
  };
  const fields = [field("Product", "product", state.chart.work[state.work]?.product), field("Quantity", "quantity", "", null, { type: "number", step: "any", min: 0 })];
  return [heading("Can we deliver?"), form([fields, field("Due", "due", "", null, { placeholder: clock(state.chart.end).slice(0, 10) })], [["Ask", ask]]), answer];
}

// Builds the form for entering a breakdown.
function breakdown() {
  if (!isEditing()) return note("To enter a breakdown, start editing.");
  const { now } = state.chart, { resources } = state.plan.draft;
  const fields = [field("Of", "resource", "", resources), field("From", "start", clock(now)), field("Until", "end", clock(now + 86_400_000))];
  return [heading("Breakdown"), form(fields, [["Enter", (values) => change({ kind: "breakdown", ...values })]])];
}
