// Draws the bar under the header, which says who is editing and has the buttons for the user's draft.

import { amount, button, byId, fill, make } from "./dom.js";
import { act, draft, holder, isEditing, page, plantName, state, tell } from "./store.js";

// The time limit of a re-optimisation, as the user last entered it.
let seconds = 30;

// Draws the bar from the current state.
export function draw() {
  const { plan, chart, plants } = state, bar = byId("editing");
  bar.className = isEditing() ? "drafting" : "";
  if (!plan) return fill(bar, make("span", {}, state.planner ? `There is no plan of ${state.planner} yet.` : ""));
  const steps = plan.draft?.steps.length ?? 0, objective = chart.objective === null ? "" : ` · objective ${amount(chart.objective)}`;
  const faults = plan.draft && (plan.draft.faults.length || plan.draft.steps.some((step) => step.conflict));
  const what = plan.draft ? `Your draft of ${plan.draft.plants.map(plantName).join(", ")}: ${steps} change${steps === 1 ? "" : "s"}` : `Plan ${plan.run}`;
  const others = plants.filter((plant) => holder(plant) && holder(plant) !== state.user.name);
  const taken = others.map((plant) => ` · ${holder(plant)} is editing ${plantName(plant)}`);
  fill(bar, make("span", {}, what + objective, taken, faults && make("b", { className: "bad" }, " · It cannot be published as it is; see Draft.")), controls(steps));
}

// Returns the buttons that apply now, to a draft of so many steps.
function controls(steps) {
  const { plan, plants, busy, job } = state;
  if (busy) return make("b", {}, busy);
  if (job) return [make("progress", { value: job.share }), make("span", {}, job.text), button("Cancel", () => act("Cancelling…", () => draft("DELETE", "/job")))];
  const discard = button(steps ? "Discard" : "Stop editing", () => (!steps || confirm("Discard your draft?")) && act("Discarding…", () => draft("DELETE", "")));
  if (!isEditing()) {
    const wanted = steps ? plan.draft.plants : plants;
    const begin = button(plan.draft ? "Take the token again" : "Edit", () => act("Taking the token…", () => draft("PUT", "", { plants: wanted })), { className: "primary" });
    return [state.user.role !== "viewer" && wanted.length > 0 && begin, plan.draft && discard];
  }
  const limit = make("input", { type: "number", min: 1, max: 3600, value: seconds, ariaLabel: "Seconds", oninput: (event) => (seconds = Number(event.target.value)) });
  const more = plants.filter((plant) => !plan.draft.plants.includes(plant));
  const widen = () => act("Taking the token…", () => draft("PUT", "", { plants: [...plan.draft.plants, ...more] }));
  return [
    more.length > 0 && state.user.role !== "plant_planner" && button(`Also edit ${more.length > 2 ? "these plants" : more.join(", ")}`, widen),
    button("Re-optimise for", () => act("Starting…", () => draft("POST", "/job", { time_limit: seconds }))), limit, make("span", {}, "s"),
    button("Undo", undo, { disabled: !steps }), discard, button("Publish", publish, { className: "primary", disabled: !steps }),
  ];
}

// Undoes the draft's last change.
export const undo = () => act("Undoing…", () => draft("DELETE", "/changes"));

const publish = () => act("Checking and publishing…", async () => `Published as ${(await draft("POST", "/publication")).run}.`);

// Updates the progress of a running re-optimisation, and reloads the plan once it has ended.
export async function followJob() {
  if (!state.job || state.busy) return;
  const job = await draft("GET", "/job");
  state.job = job.running ? job : null;
  if (job.running) return draw();
  await page.reload();
  if (job.text) tell("news", job.text);
}
