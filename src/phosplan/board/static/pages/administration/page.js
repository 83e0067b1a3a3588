// The administrator's page: who is editing which plant, and the log of who did what.

import { useState } from "preact/hooks";
import { call, messageOf } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { BROWSER_CLOCK, label, when } from "../../core/format.js";
import { html } from "../../core/html.js";
import { Dialog } from "../../ui/dialog.js";
import { Empty } from "../../ui/feedback.js";
import { Table } from "../../ui/table.js";
import { Log } from "./log.js";

/** @typedef {import("../../core/board.js").Status["tokens"][number]} Reservation */

/** @param {Reservation} reservation */
const plantName = ({ plant }) => plant.replace(/^[^/]+/, label).replace("/", ", ");

export function AdministrationPage() {
  if (useBoard().user.role !== "administrator") return html`<${Empty} title="This page is for administrators" />`;
  return html`
    <div class="administration">
      <h1>Administration</h1>
      <${Editors} />
      <${Log} />
    </div>
  `;
}

function Editors() {
  const { status, refresh, tell } = useBoard();
  const [asked, ask] = useState(/** @type {Reservation | null} */ (null));
  const release = async (/** @type {Reservation} */ reservation) => {
    ask(null);
    try {
      await call("DELETE", `tokens/${encodeURIComponent(reservation.plant)}`);
      tell("done", `${plantName(reservation)} is free to edit. The draft of ${reservation.user} is kept.`);
      await refresh();
    } catch (error) {
      tell("refused", messageOf(error));
    }
  };
  /** @type {import("../../ui/table.js").Column[]} */
  const columns = [
    { title: "Plant", value: plantName },
    { title: "Who", value: (row) => row.user },
    { title: "Reserved until", value: (row) => row.expires, show: (row) => when(1000 * row.expires, BROWSER_CLOCK) },
    { title: "Action", show: (row) => html`<button type="button" onClick=${() => ask(row)}>Release</button>` },
  ];
  return html`
    <section class="card">
      <h2>Who is editing</h2>
      ${
        status.tokens.length
          ? html`<${Table} label="Who is editing" columns=${columns} rows=${status.tokens} />`
          : html`<p class="muted">Nobody is editing.</p>`
      }
      ${
        asked &&
        html`
          <${Dialog} title=${`Release ${plantName(asked)}?`} onClose=${() => ask(null)}>
            <p>Someone else can then edit it. The draft of ${asked.user} is kept.</p>
            <div class="buttons">
              <button type="button" class="primary" onClick=${() => release(asked)}>Release it</button>
              <button type="button" onClick=${() => ask(null)}>Cancel</button>
            </div>
          <//>
        `
      }
    </section>
  `;
}
