// Holds the page's state, and makes its calls to the server.

import { amount, button, byId, fill } from "./dom.js";

export const state = {
  user: null, status: { latest: {}, tokens: [] },
  planners: [], planner: null, plants: null, page: "plan", tab: "work",
  plan: null, chart: null, curves: new Map(),
  work: null, order: null, trace: null, job: null, busy: "",
};

// Returns the labels and capabilities of the planner that is shown.
export const currentPlanner = () => state.planners.find(({ name }) => name === state.planner);

// main.js fills these in, so that no module has to import it.
export const page = { reload: null, draw: null, select: null, loggedOut: null };

// Calls the JSON API, and returns its answer. A refusal is thrown as an Error that has the HTTP `status`.
export async function call(method, path, body, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  const headers = { "Content-Type": "application/json", "X-CSRF-Token": state.user?.csrf ?? "" };
  const response = await fetch(`api/${path}?${new URLSearchParams(pairs)}`, { method, headers, body: body && JSON.stringify(body) });
  if (response.status === 401 && state.user) page.loggedOut();
  const answer = await response.json().catch(() => null);
  if (!response.ok) throw Object.assign(new Error(answer?.detail ?? `The server answered ${response.status}.`), { status: response.status });
  return answer;
}

// These two call the routes of the current planner's plan, and of the user's draft of it.
export const read = (path, query) => call("GET", `plans/${state.planner}${path}`, undefined, query);
export const draft = (method, path, body, query) => call(method, `plans/${state.planner}/draft${path}`, body, query);

// Shows a message. `kind` is its CSS class: "done", "news" or "refused".
export function tell(kind, ...content) {
  const box = Object.assign(byId("message"), { className: kind, hidden: false });
  fill(box, content, button("×", () => (box.hidden = true), { ariaLabel: "Close" }));
}

// Runs an action while `label` is shown, then reloads the plan and shows any text that the action returns.
// Only one runs at a time. A refusal leaves the forms as they are, so that the user can correct them.
export async function act(label, action) {
  if (state.busy) return;
  Object.assign(state, { busy: label });
  byId("message").hidden = true;
  page.draw();
  try {
    const done = await action();
    await page.reload();
    state.busy = "";
    page.draw();
    if (typeof done === "string") tell("done", done);
  } catch (error) {
    state.busy = "";
    tell("refused", `Refused. ${error.message}`);
    page.draw();
    if (error.status === 409) await page.reload(true);
  }
}

// Describes how a step changes the objective and the delay.
export function effect(step) {
  const by = (value, unit = "") => (amount(value, true) === "0" ? "unchanged" : amount(value, true) + unit);
  const parts = [step.cost !== null && `objective ${by(step.cost)}`];
  parts.push(step.late_hours !== null && `${currentPlanner().labels.delay} ${by(step.late_hours, " h")}`);
  return parts.filter(Boolean).join(", ");
}

// Sends a change to the draft, and calls `done` if it is accepted.
export const change = (body, done = () => {}) =>
  act("Checking…", async () => {
    const step = await draft("POST", "/changes", body);
    done();
    return `${step.words}: ${effect(step)}.`;
  });

export const plantName = (plant) => (plant ? `${state.planner}/${plant}` : state.planner);
// Returns the name of the user who holds a plant's editing token.
export const holder = (plant) => state.status.tokens.find((token) => token.plant === plantName(plant))?.user;
// Says whether the user has a draft and holds all its tokens.
export const isEditing = () => Boolean(state.plan?.draft?.plants.every((plant) => holder(plant) === state.user.name));
export const mayChange = (work) => isEditing() && "place" in work && state.plan.draft.plants.includes(work.plant);

const formats = new Map();

// Formats a time like 2027-01-04 06:00, by default on the plant's clock. With `daily`, only the date is given.
export function clock(time, zone = state.chart.zone, daily = state.chart.daily) {
  if (!formats.has(zone)) formats.set(zone, new Intl.DateTimeFormat("sv", { timeZone: zone, dateStyle: "short", timeStyle: "short" }));
  return formats.get(zone).format(time).slice(0, daily ? 10 : 16);
}
