// Shows all the settings of an export, and lets the user replace any of them for this upload.

import { useLayoutEffect, useRef } from "preact/hooks";
import { label, withSettingLabels } from "../../core/format.js";
import { html } from "../../core/html.js";
import { Badge, Notice } from "../../ui/feedback.js";
import { useImport } from "./upload.js";

/**
 * @typedef {object} Setting
 * @property {string} name
 * @property {string} kind
 * @property {string} description
 * @property {string} unit
 * @property {(string | number)[]} choices
 * @property {string | null} default
 * @property {boolean} is_needed
 * @property {string | null} in_use  The text that is read: the one that is set on the board, or else the export's.
 * @property {string | null} on_board
 */

/** @type {Record<string, { type: string, form: RegExp }>} */
const PICKERS = {
  date: { type: "date", form: /^(\d{4}-\d\d-\d\d)?$/ },
  instant: { type: "datetime-local", form: /^(\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:00)?)?$/ },
};

/** @param {{ settings: Setting[], problems: import("./upload.js").Problem[], wanted?: string }} props */
export function SettingsForm({ settings, problems, wanted }) {
  const { state, path, send } = useImport();
  const set = (/** @type {Record<string, string | null>} */ values) => send("PATCH", `${path}/settings`, values);
  const earlier = Object.entries(state.earlier_settings);
  const offersEarlier = earlier.length > 0 && settings.every((each) => each.on_board === null);
  const row = (/** @type {Setting} */ setting) => {
    const error = problems.find((each) => each.setting === setting.name && each.severity === "error");
    const save = (/** @type {string | null} */ text) => set({ [setting.name]: text });
    return html`
      <tr key=${setting.name} class=${setting.name === wanted ? "selected" : undefined}>
        <th scope="row">${label(setting.name)}</th>
        <td>
          <${SettingInput} setting=${setting} save=${save} takesFocus=${setting.name === wanted} />${" "}${setting.unit}
          ${setting.on_board !== null && html`<small>Set here. <button type="button" class="link" onClick=${() => save(null)}>Use the export's</button></small>`}
        </td>
        <td class="muted">${error && html`<${Badge} tone="bad">${setting.in_use ? "Error" : "Needed"}<//> `}${withSettingLabels(setting.description, settings)}</td>
      </tr>
    `;
  };
  return html`
    ${
      offersEarlier &&
      html`
        <${Notice}>
          Last time these were set here: ${earlier.map(([name, text]) => `${label(name)} (${text || "empty"})`).join(", ")}.${" "}
          <button type="button" class="link" onClick=${() => set(state.earlier_settings)}>Set them again</button>
        <//>
      `
    }
    <div class="settings-form">
      <table class="table" aria-label="Settings">
        <thead><tr><th scope="col">Setting</th><th scope="col">Value</th><th scope="col">Meaning</th></tr></thead>
        <tbody>${settings.map(row)}</tbody>
      </table>
    </div>
  `;
}

/** @param {{ setting: Setting, save: (text: string) => void, takesFocus: boolean }} props */
function SettingInput({ setting, save, takesFocus }) {
  const field = useRef(/** @type {HTMLInputElement | null} */ (null));
  const text = setting.in_use ?? "";
  const saved = useRef(text);
  const choices = setting.kind === "boolean" ? ["true", "false"] : setting.choices.map(String);
  // A picker would show a date in any other form as empty.
  const picker = PICKERS[setting.kind]?.form.test(text) ? PICKERS[setting.kind] : undefined;
  // The field keeps what is being typed while the page is drawn again, and changes only when the server's text does.
  useLayoutEffect(() => {
    if (field.current) field.current.value = text;
    saved.current = field.current?.value ?? text;
  }, [text]);
  useLayoutEffect(() => {
    if (takesFocus) field.current?.focus();
  }, []);
  const submit = () => {
    const value = field.current?.value ?? "";
    if (value === saved.current || field.current?.validity.badInput) return;
    saved.current = value;
    save(picker ? value.replace("T", " ") : value);
  };
  const common = { ref: field, "aria-label": label(setting.name) };
  if (!choices.length) {
    const onKeyDown = (/** @type {KeyboardEvent} */ { key }) => key === "Enter" && submit();
    return html`<input ...${common} type=${picker?.type ?? "text"} placeholder=${setting.default} onBlur=${submit} onKeyDown=${onKeyDown} />`;
  }
  const word = (/** @type {string} */ choice) => ({ true: "Yes", false: "No" })[choice] ?? label(choice);
  return html`
    <select ...${common} onChange=${submit}>
      <option value="">${setting.default ? `Default: ${word(setting.default)}` : "Not set"}</option>
      ${[...new Set([...choices, text])].filter(Boolean).map((choice) => html`<option value=${choice}>${word(choice)}</option>`)}
    </select>
  `;
}
