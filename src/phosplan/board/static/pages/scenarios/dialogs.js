// Holds the dialogs that keep, rename, delete and adopt a scenario.

import { useState } from "preact/hooks";
import { call } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { counted } from "../../core/format.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { Dialog } from "../../ui/dialog.js";
import { Notice } from "../../ui/feedback.js";
import { Field, Form } from "../../ui/form.js";

/** @typedef {import("./page.js").Scenario} Scenario */
/** @typedef {{ scenario: Scenario, scenarios: Scenario[], onClose: () => void }} Props */
/** @typedef {Record<string, string>} Values */

/** Returns a function that makes a scenario the user's draft. `discarded` is the version of a draft that may be lost. */
export function useAdoption() {
  const { path, act, showPlants } = usePlan();
  return (/** @type {Scenario} */ { id, name, plants }, /** @type {string | null} */ discarded = null) =>
    act("Adopting…", async () => {
      await call("POST", `${path}/scenarios/${id}/adoption`, { discard_draft: discarded });
      showPlants(plants);
      return `'${name}' is now your draft. Publish it to make it the plan.`;
    });
}

/**
 * Returns a function that sends a request about the scenarios, and closes the dialog if that succeeds.
 * @param {() => void} onClose
 */
function useSending(onClose) {
  const { path, act } = usePlan();
  /** @type {(method: string, route: string, body: object | undefined, done: string) => Promise<void>} */
  const send = async (method, route, body, done) => {
    if (await act("Saving…", () => call(method, `${path}/scenarios${route}`, body).then(() => done))) onClose();
  };
  return send;
}

/** @param {Record<string, unknown>} props */
function NameField(props) {
  return html`<${Field} label="Name" name="name" required maxlength="60" pattern=".*\\S.*" autocomplete="off" ...${props} />`;
}

/** @param {Props} props */
export function KeepDialog({ scenarios, onClose }) {
  const { user } = useBoard();
  const send = useSending(onClose);
  const [name, setName] = useState("");
  const overwrite = scenarios.some((each) => each.user === user.name && each.name === name);
  const keep = (/** @type {Values} */ _, /** @type {string} */ button) =>
    send("POST", "", { name, overwrite, start_afresh: button === "afresh" }, `The draft is kept as '${name}'.`);
  return html`
    <${Dialog} title="Keep the draft as a scenario" onClose=${onClose}>
      <${Form} onSubmit=${keep}>
        <${NameField} hint="For example: Breakdown on Tuesday"
          onInput=${(/** @type {any} */ event) => setName(event.currentTarget.value.trim())} />
        ${overwrite && html`<${Notice} tone="warning">This replaces your scenario of the same name.<//>`}
        <p class="muted">Starting afresh empties your draft, so that the next idea starts from the published plan.</p>
        <div class="buttons">
          <button class="primary" value="on">Keep and go on</button>
          <button value="afresh">Keep and start afresh</button>
        </div>
      <//>
    <//>
  `;
}

/** @param {Props} props */
export function RenameDialog({ scenario, onClose }) {
  const send = useSending(onClose);
  const rename = (/** @type {Values} */ values) => send("PATCH", `/${scenario.id}`, values, "It is renamed.");
  return html`
    <${Dialog} title=${`Rename '${scenario.name}'`} onClose=${onClose}>
      <${Form} onSubmit=${rename}>
        <${NameField} defaultValue=${scenario.name} />
        <div class="buttons"><button class="primary">Rename</button></div>
      <//>
    <//>
  `;
}

/** @param {Props} props */
export function DeleteDialog({ scenario: { id, name, steps }, onClose }) {
  const send = useSending(onClose);
  return html`
    <${Dialog} title=${`Delete '${name}'?`} onClose=${onClose}>
      <p>It has ${counted(steps.length, "change")}, and cannot be brought back. Your draft and the published plan stay.</p>
      <div class="buttons">
        <button type="button" onClick=${onClose}>Cancel</button>
        <button type="button" class="danger" onClick=${() => send("DELETE", `/${id}`, undefined, `'${name}' is deleted.`)}>
          Delete
        </button>
      </div>
    <//>
  `;
}

/**
 * Asks what to do with a draft that adopting a scenario would replace.
 * @param {Props} props
 */
export function AdoptDialog({ scenario, onClose }) {
  const { plan, path, act } = usePlan();
  const adopt = useAdoption();
  const keepAndAdopt = async (/** @type {Values} */ values) => {
    const isKept = await act("Saving…", () => call("POST", `${path}/scenarios`, values));
    if (isKept) await adopt(scenario).then(onClose);
  };
  const discardAndAdopt = async () => (await adopt(scenario, plan.draft?.version)) && onClose();
  return html`
    <${Dialog} title=${`Adopt '${scenario.name}'`} onClose=${onClose}>
      <${Form} onSubmit=${keepAndAdopt}>
        <p>It will replace your draft, which has ${counted(plan.draft?.steps.length ?? 0, "change")} and is not kept anywhere.</p>
        <${NameField} label="Keep your draft under the name" />
        <div class="buttons">
          <button class="primary">Keep it and adopt</button>
          <button type="button" class="danger" onClick=${discardAndAdopt}>Discard it and adopt</button>
          <button type="button" onClick=${onClose}>Cancel</button>
        </div>
      <//>
    <//>
  `;
}
