// Lets the user pick days and shifts, and shows the floor's lists as they will be printed.

import { useState } from "preact/hooks";
import { counted, pickerValue } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Loaded, Notice } from "../../ui/feedback.js";
import { Choice, Field } from "../../ui/form.js";
import { groupIntoSheets, Sheet } from "./sheet.js";

/**
 * @typedef {import("./page.js").Floor} Floor
 * @typedef {{ layout: import("./sheet.js").Layout, shifts: string, starts: string[] }} Habits
 */

const MAX_IDLE_NAMES = 12;

/**
 * Returns how the user lays out this planner's lists, which the browser remembers, and a function that changes it.
 * @returns {[Habits, (changes: Partial<Habits>) => void]}
 */
function useHabits() {
  const key = `phosplan.floor.${usePlan().planner.name}`;
  const [habits, setHabits] = useState(() => ({
    layout: "resource",
    shifts: "usual",
    starts: ["06:00", "14:00", "22:00"],
    ...JSON.parse(localStorage.getItem(key) ?? "{}"),
  }));
  const change = (/** @type {Partial<Habits>} */ changes) => {
    setHabits({ ...habits, ...changes });
    localStorage.setItem(key, JSON.stringify({ ...habits, ...changes }));
  };
  return [habits, change];
}

/** @param {(value: any) => void} use */
const withValue = (use) => (/** @type {any} */ event) => use(event.currentTarget.value);

/** @param {{ floor: Floor }} props */
export function FloorLists({ floor }) {
  const { plan, path, plants } = usePlan();
  const dayOf = (/** @type {number} */ time) => pickerValue(time, { ...plan.clock, daily: true });
  const [pickedDays, setDays] = useState(/** @type {[string, string] | null} */ (null));
  const nextDay = dayOf(floor.next_work ?? plan.now);
  const [first, last] = pickedDays ?? [nextDay, nextDay];
  const skipsDays = !pickedDays && nextDay > dayOf(plan.now);
  const [habits, change] = useHabits();
  const shift = habits.shifts === "own" ? habits.starts.filter(Boolean) : null;
  const request = useRequest(
    first && last ? `${path}/floor/lists` : null,
    { first, last, shift, plant: plants },
    plan.run,
  );
  const sheets = groupIntoSheets(request.data?.rows ?? [], habits.layout, request.data?.resources ?? []);
  const [resource, span] = [floor.nouns.resource, plan.clock.daily || !(shift || floor.has_shifts) ? "day" : "shift"];
  const layouts = [
    ["resource", resource],
    ["resource and shift", `${resource} and ${span}`],
    ["plant and shift", `Plant and ${span}`],
  ];
  const preview = (/** @type {any} */ data) => html`
    ${!sheets.length && html`<${Notice}>Nothing is planned on these days. Pick other days.<//>`}
    ${skipsDays && html`<div class="not-printed"><${Notice}>Nothing more is planned today, so these are the lists for the next day with work.<//></div>`}
    ${sheets.length > 0 && html`<${IdleResources} ...${data} />`}
    ${sheets.map((rows) => html`<${Sheet} rows=${rows} layout=${habits.layout} floor=${floor} publishedAt=${data.published_at} />`)}
  `;
  return html`
    <section class="card not-printed" aria-label="Lists for the floor">
      <h2>Lists for the floor</h2>
      <div class="toolbar">
        <${Field} label="From" type="date" value=${first} max=${dayOf(floor.end)}
          onChange=${withValue((day) => setDays(day > last ? [day, day] : [day, last]))} />
        <${Field} label="To" type="date" value=${last} min=${first} max=${dayOf(floor.end)}
          onChange=${withValue((day) => setDays([first, day]))} />
        ${!plan.clock.daily && html`<${ShiftFields} hasShifts=${floor.has_shifts} habits=${habits} change=${change} />`}
        <${Choice} label="A page for each" options=${layouts} value=${habits.layout}
          onChange=${withValue((layout) => change({ layout }))} />
        <button type="button" class="primary" disabled=${!sheets.length || request.isLoading} onClick=${() => print()}>
          Print ${counted(sheets.length, "list")}
        </button>
      </div>
    </section>
    ${first && last ? html`<${Loaded} request=${request}>${preview}<//>` : html`<${Notice}>Pick the first and the last day.<//>`}
  `;
}

/** @param {{ hasShifts: boolean, habits: Habits, change: (changes: Partial<Habits>) => void }} props */
function ShiftFields({ hasShifts, habits: { shifts, starts }, change }) {
  const options = [
    ["usual", hasShifts ? "As in the plan" : "Whole days"],
    ["own", "Set the times"],
  ];
  const startField = (/** @type {string} */ start, /** @type {number} */ at) => html`
    <${Field} label=${`Shift ${at + 1} starts`} type="time" value=${start}
      onChange=${withValue((time) => change({ starts: starts.with(at, time) }))} />
  `;
  return html`
    <${Choice} label="Shifts" options=${options} value=${shifts} onChange=${withValue((value) => change({ shifts: value }))} />
    ${shifts === "own" && starts.map(startField)}
  `;
}

/** @param {{ resources: string[], rows: import("./sheet.js").Entry[] }} props */
function IdleResources({ resources, rows }) {
  const used = new Set(rows.map((row) => row.resource));
  const idle = resources.filter((name) => !used.has(name));
  if (!idle.length) return null;
  const more = idle.length > MAX_IDLE_NAMES ? ` and ${idle.length - MAX_IDLE_NAMES} more` : "";
  const names = idle.slice(0, MAX_IDLE_NAMES).join(", ") + more;
  return html`<p class="muted not-printed">On these days nothing is planned for ${names}.</p>`;
}
