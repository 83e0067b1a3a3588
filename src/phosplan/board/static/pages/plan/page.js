import { html } from "../../core/html.js";

export function PlanPage() {
  return html`<p>Plan</p>`;
}
