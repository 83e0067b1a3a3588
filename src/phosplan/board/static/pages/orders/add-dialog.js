// Holds the dialog that adds an order, or a truck with its products.

import { useState } from "preact/hooks";
import { label } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Dialog } from "../../ui/dialog.js";
import { Field, Form, TimeField } from "../../ui/form.js";
import { AmountField, PlantChoice, PriorityField, ProductChoice, Submit, useChangeAndClose } from "./dialog-parts.js";
import { dateTitle, quantityTitle, withArticle } from "./order.js";

/** @param {{ form: import("./order.js").OrderForm, onClose: () => void }} props */
export function AddDialog({ form, onClose }) {
  const { plan } = usePlan();
  const send = useChangeAndClose(onClose);
  const [count, setCount] = useState(1);
  const numbers = Array.from({ length: count }, (_, at) => at + 1);
  const add = (/** @type {Record<string, string>} */ values) => {
    const products = numbers.map((at) => ({
      product: values[`product${at}`],
      quantity: Number(values[`quantity${at}`]),
    }));
    send({
      kind: "add_order",
      order: values.order?.trim(),
      products,
      due: values.due,
      priority: Number(values.priority),
      // A user of one plant is not asked.
      plant: (values.plant ?? form.delivery_plants[0]) || null,
    });
  };
  const suffix = (/** @type {number} */ at) => (at > 1 ? ` ${at}` : "");
  return html`
    <${Dialog} title=${`Add ${withArticle(form.noun)}`} onClose=${onClose}>
      <${Form} onSubmit=${add}>
        <${Field} label=${`${label(form.noun)} number`} name="order" required />
        ${numbers.map(
          (at) => html`
            <div class="field-pair" key=${at}>
              <${ProductChoice} form=${form} label=${`Product${suffix(at)}`} name=${`product${at}`} />
              <${AmountField} label=${quantityTitle(form) + suffix(at)} name=${`quantity${at}`} />
            </div>
          `,
        )}
        ${
          form.has_several_products &&
          html`
            <div class="row-actions">
              <button type="button" class="link" onClick=${() => setCount(count + 1)}>Add another product</button>
              ${count > 1 && html`<button type="button" class="link" onClick=${() => setCount(count - 1)}>Remove the last product</button>`}
            </div>
          `
        }
        <${PlantChoice} form=${form} />
        <${TimeField} label=${dateTitle(form)} name="due" clock=${plan.clock} time=${form.has_due_dates ? null : plan.now} required />
        <${PriorityField} priority=${1} />
        <${Submit} label="Add to my draft" onClose=${onClose} />
      <//>
    <//>
  `;
}
