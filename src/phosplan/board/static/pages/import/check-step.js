// The third step: shows the export's problems beside its cells and settings, where they are corrected.

import { useRef } from "preact/hooks";
import { counted } from "../../core/format.js";
import { html } from "../../core/html.js";
import { Loaded, Notice } from "../../ui/feedback.js";
import { ProblemList } from "./problem-list.js";
import { SettingsForm } from "./settings-form.js";
import { SheetEditor } from "./sheet-editor.js";
import { useImport } from "./upload.js";

/** @typedef {import("./upload.js").Review} Review */

/** @param {{ query: Record<string, string> }} props */
export function CheckStep({ query }) {
  const { review } = useImport();
  return html`<${Loaded} request=${review}>${(/** @type {Review} */ data) => html`<${Checked} review=${data} query=${query} />`}<//>`;
}

/** @param {{ review: Review, query: Record<string, string> }} props */
function Checked({ review, query }) {
  const { stepAddress } = useImport();
  const first = useRef(findFirstPlace(review)).current;
  const sheet =
    "setting" in query ? undefined : review.sheets.find(({ label }) => label === (query.sheet ?? first.sheet));
  const errorsWhere = (/** @type {(problem: import("./upload.js").Problem) => unknown} */ test) =>
    review.problems.filter((each) => each.severity === "error" && test(each)).length;
  /** @type {(title: string, to: Record<string, string>, isCurrent: boolean, errors: number, isCorrected: boolean) => unknown} */
  const tab = (title, to, isCurrent, errors, isCorrected) => html`
    <a href=${stepAddress("check", to)} aria-current=${isCurrent ? "true" : undefined}>
      ${title}
      ${errors > 0 && html` <span class="badge bad">${counted(errors, "error")}</span>`}
      ${!errors && isCorrected && html` <span class="badge neutral">corrected</span>`}
    </a>
  `;
  const settingErrors = errorsWhere((each) => each.setting && each.setting === each.column);
  return html`
    <div class="import-check">
      <div class="import-problems">
        <${Verdict} review=${review} />
        <${ProblemList} problems=${review.problems} total=${review.errors + review.warnings} />
      </div>
      <div class="card import-cells">
        <nav class="sheet-tabs" aria-label="Files and sheets">
          ${tab(
            "All settings",
            { setting: "" },
            !sheet,
            settingErrors,
            review.settings.some((each) => each.on_board !== null),
          )}
          ${review.sheets.map(({ label, title, corrections }) =>
            tab(
              title,
              { sheet: label },
              label === sheet?.label,
              errorsWhere((each) => each.cell && each.file === label),
              corrections > 0,
            ),
          )}
        </nav>
        ${
          sheet
            ? html`<${SheetEditor} key=${`${sheet.label}/${query.jump}`} sheet=${sheet.label} problems=${review.problems} query=${query} firstRow=${query.sheet ? 0 : first.row} />`
            : html`<${SettingsForm} key=${query.jump} settings=${review.settings} problems=${review.problems} wanted=${query.setting} />`
        }
      </div>
    </div>
  `;
}

/**
 * Returns the place to show at first: that of the first problem, or else the first table. No sheet means the settings.
 * @param {Review} review
 */
function findFirstPlace({ problems, sheets }) {
  const problem = problems.find((each) => each.cell || each.setting);
  if (problem) return { sheet: problem.cell ? problem.file : undefined, row: problem.cell?.row ?? 0 };
  return { sheet: (sheets.find(({ title }) => /order/i.test(title)) ?? sheets.at(-1))?.label, row: 0 };
}

/** @param {{ review: Review }} props */
function Verdict({ review: { errors, warnings } }) {
  const { review } = useImport();
  let notice = html`<${Notice} tone="good"><b>No errors.</b> The export is ready to plan.<//>`;
  if (review.isLoading) notice = html`<${Notice}>Checking your correction…<//>`;
  else if (errors)
    notice = html`<div class="notice bad"><b>${counted(errors, "error")}</b> must be corrected before you can plan.</div>`;
  else if (warnings)
    notice = html`<${Notice} tone="good"><b>No errors.</b> You can plan, but read the ${warnings > 1 ? "warnings" : "warning"} first.<//>`;
  return html`<div role="status">${notice}</div>`;
}
