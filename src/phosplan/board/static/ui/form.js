// Holds the parts of forms.

import { pickerValue } from "../core/format.js";
import { html } from "../core/html.js";

/** @typedef {import("../core/html.js").Children} Children */

/**
 * A form that passes its values by name to `onSubmit`, with the `value` of the button that was pressed.
 * @param {{ onSubmit: (values: Record<string, string>, button: string) => void, children: Children, class?: string }} props
 */
export function Form({ onSubmit, children, ...rest }) {
  const submit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(/** @type {HTMLFormElement} */ (event.currentTarget)));
    onSubmit(/** @type {Record<string, string>} */ (values), event.submitter?.getAttribute("value") ?? "");
  };
  return html`<form class="form" onSubmit=${submit} ...${rest}>${children}</form>`;
}

/**
 * A labelled input, which takes an input's attributes. Give `defaultValue` for one that keeps what is typed.
 * @param {{ label: string, hint?: string } & Record<string, unknown>} props
 */
export function Field({ label, hint, ...rest }) {
  return html`
    <label class="field"><span>${label}</span><input ...${rest} />${hint && html`<small>${hint}</small>`}</label>
  `;
}

/**
 * A labelled list to choose from. An option is its value, or its value and its text.
 * @param {{ label: string, options: (string | [string, string])[], chosen?: string } & Record<string, unknown>} props
 */
export function Choice({ label, options, chosen, ...rest }) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return html`
    <label class="field">
      <span>${label}</span>
      <select ...${rest}>
        ${pairs.map(([value, text]) => html`<option value=${value} defaultSelected=${value === chosen}>${text}</option>`)}
      </select>
    </label>
  `;
}

/**
 * A picker of a date, with a time of day unless the plan is in whole days. Its value is on the plant's clock.
 * @param {{ label: string, clock: import("../core/format.js").Clock, time?: number | null } & Record<string, unknown>} props
 */
export function TimeField({ clock, time, ...rest }) {
  const start = time == null ? "" : pickerValue(time, clock);
  return html`<${Field} type=${clock.daily ? "date" : "datetime-local"} defaultValue=${start} ...${rest} />`;
}
