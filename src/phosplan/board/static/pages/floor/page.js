import { html } from "../../core/html.js";

export function FloorPage() {
  return html`<p>Floor</p>`;
}
