// Leads a planner from an export to a plan, in five steps.

import { useEffect, useRef } from "preact/hooks";
import { counted } from "../../core/format.js";
import { html } from "../../core/html.js";
import { Loaded } from "../../ui/feedback.js";
import { ChangesStep } from "./changes-step.js";
import { CheckStep } from "./check-step.js";
import { FilesStep } from "./files-step.js";
import { MatchStep } from "./match-step.js";
import { PlanStep } from "./plan-step.js";
import { ImportContext, needsMatches, useImport, useImportView } from "./upload.js";

/** @type {{ name: string, title: string, Step: import("preact").ComponentType<any> }[]} */
const STEPS = [
  { name: "files", title: "Choose the files", Step: FilesStep },
  { name: "match", title: "Match names", Step: MatchStep },
  { name: "check", title: "Check and correct", Step: CheckStep },
  { name: "changes", title: "See what changed", Step: ChangesStep },
  { name: "plan", title: "Plan", Step: PlanStep },
];

/** @param {{ query: Record<string, string> }} props */
export function ImportPage({ query }) {
  const { request, view } = useImportView();
  return html`
    <${Loaded} request=${request}>
      ${() => html`<${ImportContext.Provider} value=${view}><${Steps} query=${query} /><//>`}
    <//>
  `;
}

/** @param {{ query: Record<string, string> }} props */
function Steps({ query }) {
  const { state, review, stepAddress } = useImport();
  const at = Math.max(state.upload ? STEPS.findIndex(({ name }) => name === query.step) : 0, 0);
  const [current, next] = [STEPS[at], STEPS[at + 1]];
  const notes = describeSteps(state, review);
  const section = useRef(/** @type {HTMLElement | null} */ (null));
  useEffect(() => {
    // The button that led to this step has gone with the last one, and the keyboard must not start from the top.
    if (query.step && document.activeElement === document.body) section.current?.focus();
  }, [at]);
  const item = (/** @type {(typeof STEPS)[number]} */ { name, title }, /** @type {number} */ index) => {
    const [tone, note] = notes[name] ?? ["neutral", ""];
    const content = html`<span class="step-number">${index + 1}</span><b>${title}</b><small>${note}</small>`;
    return state.upload || index === 0
      ? html`<a class=${tone} href=${stepAddress(name)} aria-current=${index === at ? "step" : undefined}>${content}</a>`
      : html`<span class="neutral">${content}</span>`;
  };
  /** @type {Record<string, unknown>} */
  const obstacles = { match: review.data && needsMatches(review.data), check: review.data?.errors };
  const mayGoOn = review.data && !obstacles[current?.name ?? ""];
  return html`
    <nav class="import-steps" aria-label="Steps">
      <ol>${STEPS.map((step, index) => html`<li>${item(step, index)}</li>`)}</ol>
      ${next && mayGoOn && html`<a class="button primary" href=${stepAddress(next.name)}>Next step</a>`}
    </nav>
    <section class="import-step" ref=${section} tabindex="-1" aria-label=${current?.title}>
      <${current?.Step} query=${query} />
    </section>
  `;
}

/**
 * Returns, by step, a tone and a few words on how it stands.
 * @param {import("./upload.js").ImportState} state
 * @param {import("../../core/hooks.js").Request<import("./upload.js").Review>} request
 * @returns {Record<string, [string, string]>}
 */
function describeSteps({ upload, running }, { data: review, isLoading }) {
  /** @type {Record<string, [string, string]>} */
  const notes = {
    files: upload ? ["good", counted(upload.files.length, "file")] : ["neutral", "Your export"],
    match: ["neutral", "If your names are not ours"],
    check: ["neutral", isLoading ? "Checking…" : "Mistakes, cell by cell"],
    changes: ["neutral", "Since the last export"],
    plan: ["neutral", running ? "Planning…" : "Roll forward, or from scratch"],
  };
  if (!review || isLoading) return notes;
  const unused = review.problems.filter((each) => each.needs_match).length;
  if (needsMatches(review)) notes.match = ["bad", "Some names are not known"];
  else notes.match = unused ? ["warning", `${counted(unused, "name")} not used`] : ["good", "Nothing is missing"];
  if (review.errors) notes.check = ["bad", counted(review.errors, "error")];
  else
    notes.check = review.warnings
      ? ["warning", `No errors, ${counted(review.warnings, "warning")}`]
      : ["good", "No errors"];
  return notes;
}
