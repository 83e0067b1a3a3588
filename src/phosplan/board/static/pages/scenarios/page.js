import { html } from "../../core/html.js";

export function ScenariosPage() {
  return html`<p>Scenarios</p>`;
}
