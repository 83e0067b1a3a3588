// Starts the page: it logs the user in, loads a plan, draws the header, and polls for what others publish.

import { byId, choices, fill, list, make, note, options, spaced } from "./dom.js";
import * as editing from "./editing.js";
import * as gantt from "./gantt.js";
import * as matrix from "./matrix.js";
import * as pages from "./pages.js";
import * as panels from "./panels.js";
import { call, currentPlanner, isEditing, page, read, state, tell } from "./store.js";

const PAGES = { master: ["Master data", matrix.draw], history: ["History", pages.history], problems: ["Input problems", pages.problems], administration: ["Administration", pages.administration] };
const POLL_MILLISECONDS = 400;
const failed = (error) => tell("refused", error.message);
// `loading` and `selecting` count requests, so that a late answer cannot replace that to a newer request.
// `view` names the planner and the plants that are drawn.
let loading = 0, selecting = 0, view = "", polling = false;

// Opens the board for a user who has logged in.
async function enter(user) {
  state.user = user;
  [state.status, state.planners] = await Promise.all([call("GET", "status"), call("GET", "planners")]);
  const own = user.plants.map((plant) => plant.split("/")[0]), names = state.planners.map(({ name }) => name);
  state.planner ??= [location.hash.slice(1), ...own].find((name) => names.includes(name)) ?? Object.keys(state.status.latest)[0] ?? names[0];
  [byId("login").hidden, byId("board").hidden] = [true, false];
  byId("who").textContent = `${user.name}, ${spaced(user.role)}`;
  await page.reload();
}

page.loggedOut = () => location.reload();

// Loads the plan and its chart again, and redraws. `keepForms` leaves alone a form that the user is typing in.
page.reload = async (keepForms = false) => {
  const turn = ++loading, status = await call("GET", "status");
  const plan = status.latest[state.planner] ? await read("") : null;
  const plants = !plan ? [] : (state.plants ?? plan.draft?.plants ?? plan.own.slice(0, 1)).filter((plant) => plan.own.includes(plant));
  const chart = plan && (await read("/chart", { plant: plants }));
  if (turn !== loading) return;
  const before = view;
  view = JSON.stringify([state.planner, plants]);
  Object.assign(state, { status, plan, chart, plants: plan ? plants : null, job: plan?.draft?.busy ? state.job ?? { share: 0, text: "Starting" } : null });
  if (!plan && state.page === "plan") state.page = "history";
  drawFrame();
  if (!plan) return;
  gantt.load(view === before);
  const products = Object.values(chart.work).map((work) => work.product);
  fill(byId("names"), options([...new Set([...chart.orders.map(([order]) => order), ...products])]));
  fill(byId("items"), options(chart.stock_items));
  const curves = state.curves.size || view === before ? [...state.curves.keys()] : chart.stock_items.slice(0, currentPlanner().initial_stock_curves);
  await Promise.all([page.select({ work: state.work in chart.work ? state.work : null, order: state.order }, null, keepForms), ...curves.map(page.addCurve)]);
};

page.draw = editing.draw;

// Selects a work item or an order, and shows its trace. `reveal` narrows the chart to the traced work.
// A reload passes null for it, which keeps the current tab and narrowing.
page.select = async ({ work = null, order = null }, reveal = false, keepForms = false) => {
  const turn = ++selecting, trace = work || order ? await read("/trace", work ? { work } : { order }).catch(failed) : null;
  if (turn !== selecting) return;
  Object.assign(state, { work, order: work ? null : order, trace, tab: trace && reveal !== null ? "work" : state.tab });
  const isNarrowed = reveal ?? Boolean(byId("gantt").dataset.narrowed);
  gantt.focus(trace ? new Set([work, ...trace.links.map((each) => each.work)].filter(Boolean)) : null, isNarrowed);
  if (!keepForms || !byId("panel").querySelector("form:focus-within")) panels.draw();
  if (reveal && work) byId("panel").querySelector("input")?.focus();
};

// Adds an item's stock curve under the chart.
page.addCurve = async (item) => {
  if (!state.chart.stock_items.includes(item)) return;
  const planner = state.planner, points = await read("/stock", { item });
  if (planner === state.planner) gantt.draw(state.curves.set(item, points));
};

// Selects the order or the work item of this name, or else lists all work whose order or product contains the text.
function search(text) {
  const { orders, work } = state.chart, wanted = text.trim().toLowerCase();
  if (!wanted) return page.select({});
  const order = orders.find(([name]) => name.toLowerCase() === wanted), named = Object.keys(work).find((name) => name.toLowerCase() === wanted);
  if (order || named) return page.select(named ? { work: named } : { order: order[0] }, true);
  const found = Object.entries(work).filter(([, each]) => `${each.order} ${each.product}`.toLowerCase().includes(wanted));
  const links = found.map(([name, each]) => ({ ...each, work: name, direction: "own" })).sort((a, b) => a.start - b.start);
  Object.assign(state, { work: null, order: null, tab: "work", trace: { title: `${links.length} found for “${text}”`, links, orders: [] } });
  gantt.focus(links.length ? new Set(links.map((each) => each.work)) : null, true);
  panels.draw();
}

// Draws the header and the editing bar, and shows the chosen page.
function drawFrame() {
  const title = ({ name }) => [name, name[0].toUpperCase() + name.slice(1)];
  choices(byId("planners"), state.planners.map(title), state.planner, (planner) => {
    Object.assign(state, { planner, plants: null, work: null, order: null, curves: new Map(), page: state.page === "history" && !state.plan ? "plan" : state.page });
    location.hash = planner;
    byId("message").hidden = true;
    page.reload().catch(failed);
  });
  const allowed = Object.entries(PAGES).filter(([key]) => key !== "administration" || state.user.role === "administrator");
  choices(byId("pages"), [["plan", "Plan"], ...allowed.map(([key, [label]]) => [key, label])], state.page, (key) => {
    state.page = key;
    drawFrame();
    gantt.draw();
  });
  drawPlants();
  editing.draw();
  const isPlan = state.page === "plan";
  [byId("plan").hidden, byId("page").hidden] = [!isPlan || !state.plan, isPlan];
  if (!isPlan) PAGES[state.page][1](byId("page")).catch((error) => fill(byId("page"), note(error.message)));
}

// Draws the menu in which the user chooses the plants to see in detail.
function drawPlants() {
  const { plan, plants } = state, root = byId("plants"), several = state.user.role !== "plant_planner";
  root.hidden = !plan || plan.plants[0] === "";
  if (root.hidden) return;
  root.firstChild.textContent = plants.length > 3 ? `${plants.length} plants` : plants.join(", ") || "Overview";
  const choose = (plant) => ({ target }) => {
    state.plants = !target.checked ? plants.filter((each) => each !== plant) : several ? [...plants, plant] : [plant];
    page.reload().catch(failed);
  };
  const box = (plant) => make("label", {}, make("input", { type: "checkbox", checked: plants.includes(plant), onchange: choose(plant) }), ` ${plant}`);
  fill(root.lastChild, plan.own.map(box), note("The others are shown by product."));
}

// Asks the server for new plans and tokens, and follows a running re-optimisation.
async function poll() {
  if (!state.user || polling || state.busy) return;
  polling = true;
  try {
    const turn = loading, status = await call("GET", "status"), seen = state.plan?.run, wasEditing = isEditing();
    if (turn !== loading || state.busy) return;
    const tokens = (each) => JSON.stringify(each.tokens.map(({ plant, user }) => [plant, user]));
    const tokensChanged = tokens(status) !== tokens(state.status);
    state.status = status;
    if (status.latest[state.planner] !== seen && view.startsWith(`["${state.planner}"`)) await showNews(seen);
    else if (wasEditing !== isEditing()) await page.reload();
    else if (tokensChanged) (state.page === "administration" ? drawFrame : editing.draw)();
    await editing.followJob();
  } catch (error) {
    if (error instanceof TypeError) tell("refused", "The server does not answer. Your draft is kept.");
    else failed(error);
  } finally {
    polling = false;
  }
}

// Loads the new plan, and tells the user which shortages it has added since the run `since`.
async function showNews(since) {
  const [news] = await Promise.all([since && read("/news", { since }), page.reload(true)]);
  if (!news) return;
  const shortages = news.shortages.length ? [make("p", {}, make("b", {}, "It brings you these shortages:")), list(news.shortages.slice(0, 20))] : state.plan.own.length > 0 && make("p", {}, "It brings you no new shortage.");
  tell("news", make("p", {}, make("b", {}, "There is a new plan. "), news.notes), shortages);
}

byId("login").onsubmit = async (event) => {
  event.preventDefault();
  try {
    await enter(await call("POST", "session", Object.fromEntries(new FormData(event.target))));
    event.target.reset();
  } catch (error) {
    byId("login-message").textContent = error.message;
  }
};
byId("logout").onclick = () => call("DELETE", "session").then(page.loggedOut, failed);
byId("search").onchange = ({ target }) => search(target.value);
byId("item").onchange = ({ target }) => page.addCurve(target.value).then(() => (target.value = ""), failed);
byId("zoom-in").onclick = () => gantt.zoom(0.6);
byId("zoom-out").onclick = () => gantt.zoom(1 / 0.6);
byId("zoom-fit").onclick = () => gantt.zoom(Infinity);
addEventListener("keydown", (event) => {
  if (event.key === "z" && (event.ctrlKey || event.metaKey) && event.target.tagName !== "INPUT" && isEditing()) editing.undo();
});
addEventListener("click", (event) => byId("plants").contains(event.target) || (byId("plants").open = false));
setInterval(poll, POLL_MILLISECONDS);
call("GET", "session").then(enter, () => {
  byId("login").hidden = false;
  byId("login").elements.name.focus();
}).catch(failed);
