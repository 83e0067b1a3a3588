// Holds the fields and the buttons that the dialogs of orders share.

import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Choice, Field } from "../../ui/form.js";
import { useRowRights } from "./order.js";

/**
 * A field for a number above 0.
 * @param {{ label: string } & Record<string, unknown>} props
 */
export const AmountField = (props) => html`<${Field} type="number" step="any" min="0.000001" required ...${props} />`;

/** @param {{ priority: number }} props */
export function PriorityField({ priority }) {
  const hint = "When not everything fits, a higher priority comes first.";
  return html`<${AmountField} label="Priority" name="priority" defaultValue=${String(priority)} hint=${hint} />`;
}

/**
 * A choice among the products of the user's plants. It switches to a plant that has the product.
 * @param {{ form: import("./order.js").OrderForm, label: string, name: string }} props
 */
export function ProductChoice({ form, label, name }) {
  const { showPlantOf } = useRowRights();
  const onChange = (/** @type {Event} */ event) => {
    const chosen = /** @type {HTMLSelectElement} */ (event.currentTarget).value;
    showPlantOf(form.products.find(({ product }) => product === chosen)?.plants ?? []);
  };
  const options = [["", "Choose…"], ...form.products.map(({ product }) => product)];
  return html`<${Choice} label=${label} name=${name} options=${options} required onChange=${onChange} />`;
}

/**
 * A choice of the plant at which an order is wanted, if the user has several. It switches to that plant.
 * @param {{ form: import("./order.js").OrderForm }} props
 */
export function PlantChoice({ form }) {
  const { showPlantOf } = useRowRights();
  if (form.delivery_plants.length < 2) return null;
  const onChange = (/** @type {Event} */ event) => {
    const chosen = /** @type {HTMLSelectElement} */ (event.currentTarget).value;
    if (chosen) showPlantOf([chosen]);
  };
  const options = [["", "Any plant"], ...form.delivery_plants];
  return html`<${Choice} label="Wanted at" name="plant" options=${options} onChange=${onChange} />`;
}

/**
 * The button that sends a dialog's change, beside one that closes the dialog.
 * @param {{ label: string, onClose: () => void, isDangerous?: boolean }} props
 */
export function Submit({ label, onClose, isDangerous = false }) {
  const { busy } = usePlan();
  return html`
    <div class="buttons">
      <button class=${isDangerous ? "danger" : "primary"} disabled=${Boolean(busy)}>${label}</button>
      <button type="button" onClick=${onClose}>Cancel</button>
      <span class="muted dialog-busy" role="status">${busy}</span>
    </div>
  `;
}

/**
 * Returns a function that adds a change to the draft, and closes the dialog unless the change is refused.
 * @param {() => void} onClose
 */
export function useChangeAndClose(onClose) {
  const { change } = usePlan();
  return async (/** @type {object} */ body) => {
    if (await change(body)) onClose();
  };
}
