// The third step: shows the export's problems beside its cells and settings, where they are corrected.

import { useRef } from "preact/hooks";
import { counted, label } from "../../core/format.js";
import { html } from "../../core/html.js";
import { Badge, Loaded, Notice } from "../../ui/feedback.js";
import { ProblemList } from "./problem-list.js";
import { SettingsForm } from "./settings-form.js";
import { SheetEditor } from "./sheet-editor.js";
import { useImport } from "./upload.js";

/** @typedef {import("./upload.js").Review} Review */

/** @param {{ query: Record<string, string> }} props */
export function CheckStep({ query }) {
  const { review } = useImport();
  // The step opens at the first problem, so it waits for a review that is up to date. Later ones do not blank it.
  const hasOpened = useRef(false);
  hasOpened.current ||= !review.isLoading;
  return html`
    <${Loaded} request=${hasOpened.current ? review : { ...review, data: null }}>
      ${(/** @type {Review} */ data) => html`<${Checked} review=${data} query=${query} />`}
    <//>
  `;
}

/** @param {{ review: Review, query: Record<string, string> }} props */
function Checked({ review, query }) {
  const { problems, settings, sheets } = review;
  const first = useRef(findFirstPlace(review)).current;
  const sheet =
    "setting" in query ? undefined : sheets.find((each) => each.label === (query.sheet ?? first.sheet))?.label;
  const firstRow = query.sheet ? 0 : first.row;
  return html`
    <div class="import-check">
      <div class="import-problems">
        <${Verdict} review=${review} />
        <${ProblemList} problems=${problems} total=${review.errors + review.warnings} />
      </div>
      <div class="card import-cells">
        <${SheetTabs} review=${review} current=${sheet} />
        ${
          sheet
            ? html`<${SheetEditor} key=${`${sheet}/${query.jump}`} ...${{ sheet, problems, query, firstRow }} />`
            : html`<${SettingsForm} key=${query.jump} ...${{ settings, problems }} wanted=${query.setting} />`
        }
      </div>
    </div>
  `;
}

/** @param {{ review: Review, current: string | undefined }} props */
function SheetTabs({ review: { problems, settings, sheets }, current }) {
  const { stepAddress } = useImport();
  const errors = problems.filter(({ severity }) => severity === "error");
  const settingsTab = {
    title: "Settings",
    to: { setting: "" },
    isCurrent: !current,
    errors: errors.filter((each) => each.setting && each.setting === each.column).length,
    isCorrected: settings.some((each) => each.on_board !== null),
  };
  // The form shows the settings better than their own sheet does. That is needed only for a row that is no setting.
  const isListed = (/** @type {Review["sheets"][number]} */ sheet) =>
    !sheet.holds_settings || sheet.corrections || sheet.label === current;
  const sheetTabs = sheets.filter(isListed).map((sheet) => ({
    title: sheet.holds_settings ? "Sheet of settings" : label(sheet.title),
    to: { sheet: sheet.label },
    isCurrent: sheet.label === current,
    errors: errors.filter((each) => each.cell && each.file === sheet.label).length,
    isCorrected: sheet.corrections > 0,
  }));
  const links = [settingsTab, ...sheetTabs].map(
    (tab) => html`
      <a href=${stepAddress("check", tab.to)} aria-current=${tab.isCurrent ? "true" : undefined}>
        ${tab.title}
        ${tab.errors > 0 && html` <${Badge} tone="bad">${counted(tab.errors, "error")}<//>`}
        ${!tab.errors && tab.isCorrected && html` <${Badge}>corrected<//>`}
      </a>
    `,
  );
  return html`<nav class="sheet-tabs" aria-label="Files and sheets">${links}</nav>`;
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
  if (review.isLoading) notice = html`<${Notice}>Checking…<//>`;
  else if (errors)
    notice = html`<div class="notice bad"><b>${counted(errors, "error")}</b> must be corrected before you can plan.</div>`;
  else if (warnings)
    notice = html`<${Notice} tone="good"><b>No errors.</b> You can plan, but read the ${warnings > 1 ? "warnings" : "warning"} first.<//>`;
  return html`<div role="status">${notice}</div>`;
}
