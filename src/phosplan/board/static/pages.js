// Draws the pages for the history of runs, the problems in the input, and administration.

import { button, fill, heading, link, make, note, spaced, table } from "./dom.js";
import { act, call, clock, read, state, tell } from "./store.js";

// Formats a time in the browser's time zone.
const here = (time) => clock(time, Intl.DateTimeFormat().resolvedOptions().timeZone, false);
const refused = (error) => tell("refused", error.message);

// Lists the runs, with links to their problems and to a comparison with the latest plan.
export async function history(root) {
  const runs = await read("/runs"), detail = make("div"), latest = state.plan?.run;
  const show = (view, run) => () => view(detail, run).then(() => detail.scrollIntoView(), refused);
  const row = (run) => [
    make("span", { style: { whiteSpace: "nowrap" } }, here(run.finished_at)), spaced(run.status) + (run.id === latest ? ", latest" : ""), run.objective,
    run.objective === null ? run.message : run.notes,
    run.errors + run.warnings > 0 && link(`${run.errors + run.warnings}`, show(problemsOf, run)),
    run.objective !== null && run.id !== latest && link("Compare with the latest", show(comparison, run)),
  ];
  fill(root, heading("Runs"), runs.length ? table(["Finished", "Status", "Objective", "Notes", "Problems", ""], runs.map(row)) : note("There are none."), detail);
}

async function comparison(root, run) {
  const { figures, changes, count } = await read("/comparison", { one: run.id, other: state.plan.run });
  const time = (value) => value && clock(value, state.chart.plant_zone);
  fill(
    root,
    heading(`From ${run.id} to the latest`),
    table(["Figure", "Then", "Latest", "Difference"], figures.map(({ name, one, other }) => [spaced(name), one, other, other - one])),
    heading(`Work that differs: ${count}`),
    count > 0 && table(["Work", "Change", "Was at", "Is at", "Started", "Starts", "Shift (h)"], changes.map((each) => [each.work_id, each.change, each.was_at, each.is_at, time(each.was_start), time(each.start), each.shift_hours])),
  );
}

async function problemsOf(root, run) {
  const rows = await read(`/runs/${run.id}/problems`), columns = ["severity", "file", "row", "column", "value", "message", "advice"];
  const found = table(["Severity", "File", "Row", "Column", "Value", "Message", "Advice"], rows.map((row) => columns.map((name) => row[name])));
  fill(root, heading(`Problems in the input of ${run.id}`), rows.length ? found : note("There are none."));
}

// Shows the input problems of the newest run that read an export. A run that the board published reads none.
export async function problems(root) {
  const runs = await read("/runs"), imported = runs.find((run) => run.imported) ?? runs[0];
  return imported ? problemsOf(root, imported) : fill(root, note("There is no run yet."));
}

// Shows the editing tokens, which can be released here, and the log.
export async function administration(root) {
  const log = await call("GET", "log"), { tokens } = state.status;
  const release = (plant) => button("Release", () => act("Releasing…", () => call("DELETE", `tokens/${encodeURIComponent(plant)}`)));
  fill(
    root,
    heading("Editing tokens"),
    tokens.length ? table(["Plant", "Held by", "Expires", ""], tokens.map((each) => [each.plant, each.user, here(1000 * each.expires), release(each.plant)])) : note("Nobody is editing."),
    heading("Log"),
    table(["Time", "User", "Action", "Planner", "Detail"], log.map((each) => [here(1000 * each.time), each.user, spaced(each.action), each.planner, each.detail])),
  );
}
