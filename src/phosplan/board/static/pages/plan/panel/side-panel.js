// Draws the panel beside the chart, which has a tab for the selection, the alerts, the grades and a breakdown.

import { useEffect, useRef, useState } from "preact/hooks";
import { html } from "../../../core/html.js";
import { usePlan } from "../../../core/plan.js";
import { useChart } from "../context.js";
import { Alerts, useFailedRun } from "./alerts.js";
import { BreakdownForm } from "./forms.js";
import { AllGrades } from "./grades.js";
import { SelectionDetails } from "./selection-details.js";

export function SidePanel() {
  const { chart, selection } = useChart();
  const { mayEdit } = usePlan();
  const runs = useFailedRun();
  const alerts = chart.alerts.length + Number(Boolean(runs.failed));
  const [chosen, choose] = useState(/** @type {string | null} */ (null));
  const content = useRef(/** @type {HTMLElement | null} */ (null));
  useEffect(() => {
    if (!selection.choice) return;
    choose("Details");
    content.current?.scrollTo(0, 0);
  }, [selection.choice]);
  // A link in the panel is gone once it has been followed, and the focus with it.
  useEffect(() => {
    if (selection.choice?.reveal && document.activeElement === document.body) content.current?.focus();
  }, [selection.choice, chosen]);

  const tabs = [
    { name: "Details", content: html`<${SelectionDetails} />` },
    { name: "Alerts", count: alerts, content: html`<${Alerts} runs=${runs} />` },
    ...(Object.keys(chart.grades).length ? [{ name: "Grades", content: html`<${AllGrades} />` }] : []),
    ...(mayEdit && chart.resources.length ? [{ name: "Breakdown", content: html`<${BreakdownForm} />` }] : []),
  ];
  const current = tabs.find(({ name }) => name === (chosen ?? (alerts ? "Alerts" : "Details"))) ?? tabs[0];
  return html`
    <aside class="side-panel" aria-label="Details and alerts">
      <div class="panel-tabs">
        ${tabs.map(
          (tab) => html`
            <button type="button" aria-pressed=${tab === current} onClick=${() => choose(tab.name)}>
              ${tab.name}${"count" in tab && Boolean(tab.count) && html` <span class="badge bad">${tab.count}</span>`}
            </button>
          `,
        )}
      </div>
      <section ref=${content} id="panel" class="panel-content" aria-label=${current?.name} tabindex="0">
        ${current?.content}
      </section>
    </aside>
  `;
}
