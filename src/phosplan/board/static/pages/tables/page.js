import { html } from "../../core/html.js";

export function TablesPage() {
  return html`<p>Tables</p>`;
}
