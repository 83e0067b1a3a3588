// Holds the forms that move, pin and record the selected work, and the one for a breakdown.

import { pickerValue } from "../../../core/format.js";
import { html } from "../../../core/html.js";
import { usePlan } from "../../../core/plan.js";
import { Choice, Field, Form, TimeField } from "../../../ui/form.js";
import { useChart } from "../context.js";
import { whyImmovable } from "../gantt/bar.js";
import { DAY, instantsAt } from "../gantt/ticks.js";
import { referTo, workOf } from "../model.js";

/** @param {{ id: string }} props */
export function WorkForm({ id }) {
  const { chart, selection } = useChart();
  const { planner, change } = usePlan();
  const work = workOf(chart, id);
  const obstacle = whyImmovable(chart, id, true);
  const places = [...new Set([...(selection.trace?.places ?? []), work.place])];
  const modes = selection.trace?.modes ?? [];
  const quantity = String(Number(work.quantity?.toFixed(3)));

  /** What the user has left as it was is not sent, so that its rounding on the form changes nothing. */
  async function send(/** @type {Record<string, string>} */ values, /** @type {string} */ kind) {
    const isKept = !chart.daily && values.start === pickerValue(work.start, chart);
    const body = {
      kind,
      work: id,
      start: isKept ? new Date(work.start).toISOString() : values.start,
      place: values.place,
      end: values.end === pickerValue(work.end, chart) ? null : values.end,
      quantity: values.quantity === quantity ? null : Number(values.quantity),
      mode: values.mode === modes[0] ? null : values.mode,
      ...(kind === "move" && { push: true }),
    };
    if (!(await change(body))) return;
    const wall = Date.parse(chart.daily ? `${values.start}` : `${values.start}Z`);
    selection.choose({ work: { ...referTo(chart, id), start: instantsAt(wall, chart.zone, true)[0] ?? wall } });
  }

  const togglePin = () => change({ kind: "pin", work: id, pinned: !work.pinned });
  return html`
    <${Form} class="form panel-form" onSubmit=${send}>
      <${TimeField} key="start ${work.start}" label="Start" name="start" clock=${chart} time=${work.start} required />
      ${chart.daily && html`<${TimeField} key="end ${work.end}" label="Last day" name="end" clock=${chart} time=${work.end} required />`}
      <${Choice} key="place ${work.place} ${places}" label=${work.place_noun ?? planner.labels.place} name="place" options=${places} chosen=${work.place} />
      ${
        modes.length > 0 &&
        html`<${Choice} key="mode ${modes}" label="Mode" name="mode" options=${modes.map((mode) => [mode, mode || "(no name)"])} chosen=${modes[0]} />`
      }
      <${Field}
        key="quantity ${quantity}"
        label=${planner.labels.quantity}
        name="quantity"
        type="number"
        step="any"
        min="0.001"
        defaultValue=${quantity}
        required
      />
      <div class="buttons">
        <button class="primary" value="move" disabled=${Boolean(obstacle)}>Move</button>
        <button value="actual" title="Record that it has really started at this time, with this quantity">Enter as actual</button>
        ${planner.can_pin && html`<button type="button" onClick=${togglePin}>${work.pinned ? "Unpin" : "Pin"}</button>`}
      </div>
      ${obstacle && html`<small class="muted">${obstacle}</small>`}
    <//>
  `;
}

export function BreakdownForm() {
  const { chart, model, selection } = useChart();
  const { change } = usePlan();
  const rows = model.barsOfWork.get(selection.work ?? "")?.map(({ row }) => row) ?? [];
  const chosen = rows.find((row) => chart.resources.includes(row));
  const until = chart.daily ? chart.now : Math.min(chart.now + DAY, Math.max(chart.end, chart.now + chart.period));
  return html`
    <h2>Enter a breakdown</h2>
    <p class="muted">It goes into your draft even if work is in its way. Then move that work, or re-optimise.</p>
    <${Form} class="form panel-form" onSubmit=${(/** @type {object} */ values) => change({ kind: "breakdown", ...values })}>
      <${Choice} key=${chosen} label="Equipment" name="resource" options=${chart.resources} chosen=${chosen} />
      <${TimeField} label="Stopped from" name="start" clock=${chart} time=${chart.now} required />
      <${TimeField} label=${chart.daily ? "Last day" : "Until"} name="end" clock=${chart} time=${until} required />
      <div class="buttons"><button class="primary">Enter the breakdown</button></div>
    <//>
  `;
}
