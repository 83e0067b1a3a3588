import { html } from "../../core/html.js";

export function OrdersPage() {
  return html`<p>Orders</p>`;
}
