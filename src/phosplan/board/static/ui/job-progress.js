// Shows how far a long task has come.

import { call, messageOf } from "../core/api.js";
import { useBoard } from "../core/board.js";
import { html } from "../core/html.js";

/** @param {{ title: string, share: number, text: string, onCancel: () => void }} props */
export function Progress({ title, share, text, onCancel }) {
  return html`
    <div class="job">
      <b>${title}</b>
      <progress value=${share || undefined} aria-label=${title}></progress>
      <span class="muted">${text}</span>
      <button type="button" onClick=${onCancel}>Cancel</button>
    </div>
  `;
}

/**
 * Shows the progress of one of the user's jobs, which can be cancelled here.
 * @param {{ job: import("../core/board.js").Job }} props
 */
export function JobProgress({ job }) {
  const { refresh, tell } = useBoard();
  const cancel = () => call("DELETE", `jobs/${job.id}`).then(refresh, (error) => tell("refused", messageOf(error)));
  return html`<${Progress} title=${job.title} share=${job.share} text=${job.text} onCancel=${cancel} />`;
}
