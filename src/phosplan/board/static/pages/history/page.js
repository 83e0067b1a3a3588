import { html } from "../../core/html.js";

export function HistoryPage() {
  return html`<p>History</p>`;
}
