// Draws the page "Chart": the Gantt chart with its stock curves, and the panel beside it.

import { useEffect, useMemo, useState } from "preact/hooks";
import { html } from "../../core/html.js";
import { usePlan, usePlanRequest } from "../../core/plan.js";
import { Loaded, Notice } from "../../ui/feedback.js";
import { ChartContext } from "./context.js";
import { ChartArea } from "./gantt/chart-area.js";
import { buildModel } from "./model.js";
import { SidePanel } from "./panel/side-panel.js";
import { useSelection } from "./use-selection.js";

/** @param {{ query: Record<string, string> }} props */
export function PlanPage({ query }) {
  const request = usePlanRequest("/chart", { plant: usePlan().plants });
  if (request.error) {
    return html`
      <${Notice} tone="bad">
        The chart could not be loaded. ${request.error.message}${" "}
        <button type="button" onClick=${request.reload}>Try again</button>
      <//>
    `;
  }
  if (!request.data) return html`<${Loaded} request=${request} />`;
  return html`<${LoadedChart} chart=${request.data} isStale=${request.isLoading} query=${query} />`;
}

/** @param {{ chart: import("./model.js").Chart, isStale: boolean, query: Record<string, string> }} props */
function LoadedChart({ chart, isStale, query }) {
  const { planner, busy } = usePlan();
  const model = useMemo(() => buildModel(chart), [chart]);
  const isChanging = isStale || Boolean(busy);
  const selection = useSelection(model, isChanging);
  const [chosenCurves, setCurves] = useState(chart.stock_items.slice(0, planner.initial_stock_curves));
  /** @type {import("./context.js").ChartView["showCurve"]} */
  const showCurve = (item, isShown) =>
    setCurves((items) => [...(isShown ? [item] : []), ...items.filter((each) => each !== item)]);

  useEffect(() => {
    if (query.work) selection.selectWork(query.work, true);
    else if (query.order) selection.selectOrder(query.order);
    if (query.item) showCurve(query.item, true);
  }, [query.work, query.order, query.item]);

  const curves = chosenCurves.filter((item) => chart.stock_items.includes(item));
  return html`
    <${ChartContext.Provider} value=${{ chart, model, selection, curves, showCurve }}>
      <div class="chart-page" aria-busy=${isChanging}>
        <${ChartArea} />
        <${SidePanel} />
      </div>
    <//>
  `;
}
