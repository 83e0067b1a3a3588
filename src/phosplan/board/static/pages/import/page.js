import { html } from "../../core/html.js";

export function ImportPage() {
  return html`<p>Import</p>`;
}
