// The first step: takes the files of an export, and shows a newcomer the template and the example.

import { useState } from "preact/hooks";
import { apiUrl } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { amount, BROWSER_CLOCK, when } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlanner } from "../../core/plan.js";
import { navigate } from "../../core/route.js";
import { Dialog } from "../../ui/dialog.js";
import { Notice } from "../../ui/feedback.js";
import { DropZone } from "./drop-zone.js";
import { KeptMatches } from "./kept-matches.js";
import { needsMatches, useImport } from "./upload.js";

/** @param {number} bytes */
const size = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${amount(Math.ceil(bytes / 1e5) / 10)} MB`);

export function FilesStep() {
  const { tell } = useBoard();
  const { plan, planner } = usePlanner();
  const { state, root, send, stepAddress } = useImport();
  const { limits, upload } = state;
  const [isSending, setSending] = useState(false);
  const stated = `At most ${limits.files} files, and ${size(limits.bytes)} in all.`;

  /**
   * @param {File[]} files
   * @param {string} [addTo]  The id of the upload that they join.
   */
  async function sendFiles(files, addTo) {
    const bytes = files.reduce((sum, file) => sum + file.size, 0);
    if (files.length > limits.files) return tell("refused", `These are ${files.length} files. ${stated}`);
    if (bytes > limits.bytes) return tell("refused", `This is ${size(bytes)}. ${stated}`);
    const form = new FormData();
    for (const file of files) form.append("files", file);
    setSending(true);
    const review = await send("POST", root, form, { add_to: addTo });
    setSending(false);
    if (review) navigate(stepAddress(needsMatches(review) ? "match" : "check"));
  }

  if (isSending)
    return html`<div class="card import-wait" role="status"><progress aria-label="Reading" /> Reading and checking the files…</div>`;
  return html`
    <div class="import-columns">
      <div>
        ${
          !plan &&
          html`
            <div class="card">
              <h2>Make the first plan of ${planner.name}</h2>
              <p>${planner.purpose}</p>
              <p>
                A plan starts from an export: your orders, equipment and stocks, as your ERP or your spreadsheets have them.
                Drop it in below, and the steps above lead you to the plan. Nothing is published before the last step.
              </p>
            </div>
          `
        }
        <${DropZone} isMain button="Choose files" suffixes=${limits.suffixes} onFiles=${sendFiles}>
          <h2>Drop ${upload ? "a new" : "your"} export here</h2>
          <p>One workbook with a sheet per table, or a file per table: Excel, OpenDocument, CSV, text or Parquet.</p>
          <p class="muted">${stated} ${upload && "It takes the place of the upload below, and of its corrections."}</p>
        <//>
        ${upload && html`<${CurrentUpload} upload=${upload} onFiles=${(/** @type {File[]} */ files) => sendFiles(files, upload.id)} />`}
      </div>
      <div>
        <${Starters} />
        <${KeptMatches} />
      </div>
    </div>
  `;
}

/** @param {{ upload: import("./upload.js").Upload, onFiles: (files: File[]) => void }} props */
function CurrentUpload({ upload, onFiles }) {
  const { state, path, send } = useImport();
  const [isAsking, setAsking] = useState(false);
  const file = (/** @type {{ name: string, bytes: number }} */ { name, bytes }) => html`
    <li key=${name}>
      <span>${name}</span>
      <span class="muted">${size(bytes)}</span>
      ${
        upload.files.length > 1 &&
        html`<button type="button" class="link" aria-label=${`Remove ${name}`} onClick=${() => send("DELETE", `${path}/files`, undefined, { name })}>Remove</button>`
      }
    </li>
  `;
  return html`
    <div class="card">
      <div class="toolbar">
        <div>
          <h2>${upload.is_example ? "The current upload is the synthetic example" : "The current upload"}</h2>
          <span class="muted">Loaded by ${upload.user} on ${when(upload.time, BROWSER_CLOCK)}</span>
        </div>
        <button type="button" class="end" onClick=${() => setAsking(true)}>Discard the upload</button>
      </div>
      <ul class="import-files">${upload.files.map(file)}</ul>
      <${DropZone} button="Add or replace files" suffixes=${state.limits.suffixes} onFiles=${onFiles}>
        <p>A file dropped here joins the upload, or replaces the file of its name. The others keep their corrections.</p>
      <//>
    </div>
    ${
      isAsking &&
      html`
        <${Dialog} title="Discard the upload?" onClose=${() => setAsking(false)}>
          <p>Its corrections are lost. The plans that were made from it stay.</p>
          <div class="buttons">
            <button type="button" onClick=${() => setAsking(false)}>Keep it</button>
            <button type="button" class="danger" onClick=${() => send("DELETE", path)}>Discard</button>
          </div>
        <//>
      `
    }
  `;
}

/** Offers the template and the example to a user who has no export yet. */
function Starters() {
  const { refresh } = useBoard();
  const { plan } = usePlanner();
  const { state, root, send, stepAddress } = useImport();
  async function loadExample() {
    if (!(await send("POST", `${root}/example`))) return;
    await refresh();
    navigate(stepAddress("plan"));
  }
  return html`
    ${
      !plan &&
      state.has_example &&
      html`
        <div class="card">
          <h2>Just looking?</h2>
          <p>Load an example with synthetic data. It is planned at once, and your own export can replace it later.</p>
          ${state.upload && !state.upload.is_example && html`<${Notice} tone="warning">It takes the place of the current upload.<//>`}
          <button type="button" disabled=${Boolean(state.running)} onClick=${loadExample}>Load the example</button>
        </div>
      `
    }
    <div class="card">
      <h2>No export yet?</h2>
      <p>The template has a sheet for each table. A note on each heading says what to fill in.</p>
      <div class="buttons">
        <a class="button" download href=${apiUrl(`${root}/template`)}>Download a blank template</a>
        ${state.has_example && html`<a class="button" download href=${apiUrl(`${root}/template`, { example: true })}>Download the example</a>`}
      </div>
    </div>
  `;
}
