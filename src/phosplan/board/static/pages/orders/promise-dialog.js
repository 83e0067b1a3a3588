// Holds the dialog that asks whether a quantity can be delivered by a date, and accepts the order.

import { useRef, useState } from "preact/hooks";
import { call, messageOf } from "../../core/api.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Dialog } from "../../ui/dialog.js";
import { Notice } from "../../ui/feedback.js";
import { Field, Form, TimeField } from "../../ui/form.js";
import { AmountField, PlantChoice, ProductChoice, Submit, useChangeAndClose } from "./dialog-parts.js";
import { quantityTitle, useRowRights } from "./order.js";

/**
 * @typedef {object} Outcome
 * @property {string} message
 * @property {import("../../ui/feedback.js").Tone} tone
 * @property {{ plant: string | null, due?: string }} [offer]  The order that can be accepted.
 */

/** @type {Outcome} */
const ASKING = { tone: "neutral", message: "Looking for room in the plan. That can take half a minute…" };

/** @param {{ form: import("./order.js").OrderForm, onClose: () => void }} props */
export function PromiseDialog({ form, onClose }) {
  const { plan, path } = usePlan();
  const send = useChangeAndClose(onClose);
  const { showPlantOf } = useRowRights();
  const [outcome, setOutcome] = useState(/** @type {Outcome | null} */ (null));
  const turn = useRef(0);
  // An answer is only ever shown beside the question that it is for.
  const forget = () => {
    turn.current++;
    setOutcome(null);
  };
  const ask = async (/** @type {Record<string, string>} */ values) => {
    const own = ++turn.current;
    setOutcome(ASKING);
    const answer = await enquire(path, { ...values, quantity: Number(values.quantity), plant: values.plant || null });
    if (own !== turn.current) return;
    setOutcome(answer);
    // Accepting edits the plants that are shown.
    if (answer.offer?.plant) showPlantOf([answer.offer.plant]);
  };
  const accept = (/** @type {Record<string, string>} */ { order }) =>
    send({ kind: "promise", ...outcome?.offer, order: order?.trim() });
  return html`
    <${Dialog} title="Can we deliver?" onClose=${onClose}>
      <${Form} onSubmit=${ask} onInput=${forget}>
        <div class="field-pair">
          <${ProductChoice} form=${form} label="Product" name="product" />
          <${AmountField} label=${quantityTitle(form)} name="quantity" />
        </div>
        <${PlantChoice} form=${form} />
        <${TimeField} label="Due" name="due" clock=${plan.clock} required />
        <div class="buttons">
          <button class=${outcome?.offer ? "" : "primary"} disabled=${outcome === ASKING}>Ask</button>
          <span class="muted dialog-busy">Asking reserves nothing.</span>
        </div>
      <//>
      <div role="status">${outcome && html`<${Notice} tone=${outcome.tone}>${outcome.message}<//>`}</div>
      ${
        outcome?.offer &&
        html`
          <${Form} onSubmit=${accept}>
            <${Field} label="Order number" name="order" required />
            <${Submit} label=${outcome.tone === "good" ? "Accept" : "Accept the later date"} onClose=${onClose} />
          <//>
        `
      }
    <//>
  `;
}

/**
 * @param {string} path
 * @param {object} request
 * @returns {Promise<Outcome>}
 */
async function enquire(path, request) {
  try {
    const { on_time, time, plant, message } = await call("POST", `${path}/promise`, request);
    if (on_time) return { tone: "good", message, offer: { ...request, plant } };
    // The later date is sent as the due date, so that the order never gets another date or plant than is shown.
    return time ? { tone: "warning", message, offer: { ...request, plant, due: time } } : { tone: "bad", message };
  } catch (error) {
    return { tone: "bad", message: messageOf(error) };
  }
}
