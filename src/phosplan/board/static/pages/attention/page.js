import { html } from "../../core/html.js";

export function AttentionPage() {
  return html`<p>Attention</p>`;
}
