// Lists the errors and warnings of an export, each with a link to where it can be mended.

import { useState } from "preact/hooks";
import { amount, label, withSettingLabels } from "../../core/format.js";
import { html } from "../../core/html.js";
import { navigate } from "../../core/route.js";
import { Badge } from "../../ui/feedback.js";
import { useImport } from "./upload.js";

/** @typedef {import("./upload.js").Problem} Problem */

const AT_A_TIME = 50;
let jumps = 0;

/** @param {{ problems: Problem[], total?: number }} props */
export function ProblemList({ problems, total = problems.length }) {
  const [limit, setLimit] = useState(AT_A_TIME);
  const shown = problems.slice(0, limit);
  return html`
    <ul class="problem-list" aria-label="Problems">${shown.map((problem) => html`<${ProblemItem} problem=${problem} />`)}</ul>
    ${
      shown.length < total &&
      html`
        <p class="muted">
          The first ${amount(shown.length)} of ${amount(total)} are shown.${" "}
          ${shown.length < problems.length && html`<button type="button" class="link" onClick=${() => setLimit(4 * limit)}>Show more</button>`}
        </p>
      `
    }
  `;
}

/** @param {{ problem: Problem }} props */
function ProblemItem({ problem }) {
  const { review, stepAddress } = useImport();
  const { severity, file, cell, setting } = problem;
  const plain = (/** @type {string} */ text) => withSettingLabels(text, review.data?.settings ?? []);
  const button = (/** @type {string} */ text, /** @type {string} */ step, query = {}) =>
    // `jump` makes the address a new one, so that a second press leads to the cell again.
    html`<button type="button" onClick=${() => navigate(stepAddress(step, { ...query, jump: ++jumps }))}>${text}</button>`;
  const advice = problem.needs_match ? (problem.advice.match(/^Did you mean .*?\?/)?.[0] ?? "") : problem.advice;
  return html`
    <li class=${severity === "error" ? "bad" : "warning"}>
      <div><${Badge} tone=${severity === "error" ? "bad" : "warning"}>${label(severity)}<//> <b>${describePlace(problem, review.data)}</b></div>
      <p>${problem.value !== null && html`<code>${problem.value}</code> `}${plain(problem.message)} <span class="muted">${plain(advice)}</span></p>
      <div class="buttons">
        ${setting && button(`Set ${label(setting).toLowerCase()}`, "check", { setting })}
        ${cell && button(cell.column === null ? "Show the row" : "Correct the cell", "check", { sheet: file, ...cell })}
        ${problem.needs_match && button("Match the name", "match")}
      </div>
    </li>
  `;
}

/**
 * @param {Problem} problem
 * @param {import("./upload.js").Review | null} review
 */
function describePlace({ file, row, column, setting }, review) {
  if (setting && setting === column) return `Settings, ${label(setting)}`;
  if (file === "(carried over)") return "Carried over from the last plan";
  const title = review?.sheets.find((sheet) => sheet.label === file)?.title ?? (file === "the export" ? file : "");
  return [label(title) || file, row && `row ${row}`, column].filter(Boolean).join(", ");
}
