import { html } from "../../core/html.js";

export function RepairsPage() {
  return html`<p>Repairs</p>`;
}
