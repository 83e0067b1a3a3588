import { html } from "../../core/html.js";

export function AdministrationPage() {
  return html`<p>Administration</p>`;
}
