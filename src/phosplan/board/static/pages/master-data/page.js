import { html } from "../../core/html.js";

export function MasterDataPage() {
  return html`<p>MasterData</p>`;
}
