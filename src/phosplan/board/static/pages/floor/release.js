// Offers to release the published plan to the ERP, at a site that has an outbound mapping.

import { useEffect, useState } from "preact/hooks";
import { call, messageOf } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { BROWSER_CLOCK, when } from "../../core/format.js";
import { useRequest } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Dialog } from "../../ui/dialog.js";
import { Badge, Notice } from "../../ui/feedback.js";
import { Field } from "../../ui/form.js";

/** @typedef {{ run_id: string, released_at: string, user: string, message: string, warnings: string[] }} Release */

export function ReleaseOffer() {
  const { plan, path } = usePlan();
  const mayRelease = useBoard().user.role !== "viewer" && plan.own.length === plan.plants.length;
  const request = useRequest(mayRelease ? `${path}/releases` : null, {}, plan.run);
  const [isOpen, setOpen] = useState(false);
  if (request.error) return html`<${Notice} tone="bad">${request.error.message}<//>`;
  if (!request.data?.is_set_up) return null;
  const last = /** @type {Release | undefined} */ (request.data.releases[0]);
  const isCurrent = last?.run_id === plan.run;
  const lastTime = last && when(Date.parse(last.released_at), BROWSER_CLOCK);
  return html`
    <section class="card" aria-label="ERP">
      <h2>
        ERP${" "}
        <${Badge} tone=${isCurrent && !last?.warnings.length ? "good" : "warning"}>
          ${isCurrent ? `This plan is released${last?.warnings.length ? ", with warnings" : ""}` : "This plan is not released"}
        <//>
      </h2>
      <button type="button" onClick=${() => setOpen(true)}>Release to the ERP</button>
      <p class="muted">${last ? `${lastTime}, by ${last.user}: ${last.message}` : "No plan has been released yet."}</p>
      ${isCurrent && last?.warnings.map((warning) => html`<${Notice} tone="warning">${warning}<//>`)}
      ${isOpen && html`<${ReleaseDialog} onReleased=${request.reload} onClose=${() => setOpen(false)} />`}
    </section>
  `;
}

/**
 * Shows a dry run for the chosen last day, and then the outcome of the release.
 * @param {{ onReleased: () => void, onClose: () => void }} props
 */
function ReleaseDialog({ onReleased, onClose }) {
  const { plan, path } = usePlan();
  const [until, setUntil] = useState("");
  const [state, setState] = useState(/** @type {{ release?: Release, error?: string, isDone?: boolean }} */ ({}));
  const send = (/** @type {boolean} */ isDryRun) => {
    setState({});
    return call("POST", `${path}/releases`, { run: plan.run, until: until || null, dry_run: isDryRun }).then(
      (release) => ({ release, isDone: !isDryRun }),
      (error) => ({ error: messageOf(error) }),
    );
  };
  useEffect(() => {
    let isWanted = true;
    send(true).then((answer) => isWanted && setState(answer));
    return () => {
      isWanted = false;
    };
  }, [until, plan.run]);
  const confirm = () => send(false).then(setState).then(onReleased);
  const { release, error, isDone } = state;
  return html`
    <${Dialog} title="Release the published plan to the ERP" onClose=${onClose}>
      <div class="form">
        <${Field}
          label="Last day"
          type="date"
          hint="Leave it empty for the site's usual horizon. This replaces what was released before."
          disabled=${isDone}
          onChange=${(/** @type {{ currentTarget: HTMLInputElement }} */ event) => setUntil(event.currentTarget.value)}
        />
        <div role="status">
          ${release && html`<${Notice} tone=${isDone ? "good" : "neutral"}>${release.message}<//>`}
          ${release?.warnings.map((warning) => html`<${Notice} tone="warning">${warning}<//>`)}
          ${!release && !error && html`<p class="muted">Working…</p>`}
        </div>
        ${error && html`<${Notice} tone="bad">${error}<//>`}
        <div class="buttons">
          <button type="button" onClick=${onClose}>${isDone ? "Done" : "Cancel"}</button>
          ${!isDone && html`<button type="button" class="primary" disabled=${!release} onClick=${confirm}>Release</button>`}
        </div>
      </div>
    <//>
  `;
}
