// Holds the dialog that gives an order another date or priority, splits it, or drops it.

import { useState } from "preact/hooks";
import { amount, label, pickerValue } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Dialog } from "../../ui/dialog.js";
import { Choice, Field, Form, TimeField } from "../../ui/form.js";
import { AmountField, PriorityField, Submit, useChangeAndClose } from "./dialog-parts.js";
import { dateTitle } from "./order.js";

/** @typedef {{ order: import("./order.js").Order, form: import("./order.js").OrderForm, onClose: () => void }} Props */
/** @typedef {Record<string, string>} Values */

const TASKS = [
  { title: "Date and priority", Task: DateForm },
  { title: "Split", Task: SplitForm },
  { title: "Drop", Task: DropForm },
];

/** @param {Props} props */
export function ChangeDialog(props) {
  const { order, form, onClose } = props;
  const [chosen, choose] = useState(TASKS[0]);
  const contents = order.products.map(({ product, quantity }) => `${amount(quantity)} ${form.unit} of ${product}`);
  return html`
    <${Dialog} title=${`${label(form.noun)} ${order.order_id}`} onClose=${onClose}>
      <p class="muted">${contents.join(", ")}</p>
      <div class="switch">
        ${TASKS.map(
          (task) =>
            html`<button type="button" aria-pressed=${task === chosen} onClick=${() => choose(task)}>${task.title}</button>`,
        )}
      </div>
      <${chosen?.Task} ...${props} />
    <//>
  `;
}

/**
 * Returns a picker's value if the user has changed it. An untouched time is not sent, since a picker drops its seconds.
 * @param {string | undefined} value
 * @param {number | null} was
 * @param {import("../../core/format.js").Clock} clock
 */
const ifChanged = (value, was, clock) => (value === (was === null ? "" : pickerValue(was, clock)) ? undefined : value);

/** @param {Props} props */
function DateForm({ order, form, onClose }) {
  const { clock } = usePlan().plan;
  const send = useChangeAndClose(onClose);
  const save = (/** @type {Values} */ values) =>
    send({
      kind: "change_order",
      order: order.order_id,
      due: ifChanged(values.due, order.date, clock),
      earliest: ifChanged(values.earliest, order.earliest, clock),
      priority: Number(values.priority) === order.priority ? undefined : Number(values.priority),
    });
  return html`
    <${Form} onSubmit=${save}>
      <${TimeField} label=${dateTitle(form)} name="due" clock=${clock} time=${order.date} />
      ${form.has_earliest && html`<${TimeField} label="Ready no earlier than" name="earliest" clock=${clock} time=${order.earliest} />`}
      <${PriorityField} priority=${order.priority} />
      <${Submit} label="Save in my draft" onClose=${onClose} />
    <//>
  `;
}

/** @param {Props} props */
function SplitForm({ order, form, onClose }) {
  const { clock } = usePlan().plan;
  const send = useChangeAndClose(onClose);
  const split = (/** @type {Values} */ values) =>
    send({
      kind: "split_order",
      order: order.order_id,
      new_order: values.new_order?.trim(),
      product: values.product,
      quantity: Number(values.quantity),
      due: ifChanged(values.due, order.date, clock),
    });
  const products = order.products.map(({ product }) => product);
  return html`
    <${Form} onSubmit=${split}>
      ${products.length > 1 && html`<${Choice} label="Product" name="product" options=${products} />`}
      <${AmountField} label="Quantity to split off" name="quantity" hint=${`The rest stays with ${order.order_id}.`} />
      <${Field} label=${`Number of the new ${form.noun}`} name="new_order" defaultValue=${`${order.order_id}-2`} required />
      <${TimeField} label=${dateTitle(form)} name="due" clock=${clock} time=${order.date} />
      <${Submit} label="Split in my draft" onClose=${onClose} />
    <//>
  `;
}

/** @param {Props} props */
function DropForm({ order, form, onClose }) {
  const send = useChangeAndClose(onClose);
  return html`
    <${Form} onSubmit=${() => send({ kind: "drop_order", order: order.order_id })}>
      <p>
        The ${form.noun} is taken out of this plan and later ones, with the work that is only for it. It stays in this
        list as dropped. Your ERP is not changed.
      </p>
      <${Submit} label=${`Drop the ${form.noun}`} isDangerous onClose=${onClose} />
    <//>
  `;
}
