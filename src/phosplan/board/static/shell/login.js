// Shows the login form, with a button for single sign-on if the board has it.

import { useEffect, useState } from "preact/hooks";
import { call, messageOf } from "../core/api.js";
import { useRequest } from "../core/hooks.js";
import { html } from "../core/html.js";
import { Notice } from "../ui/feedback.js";
import { Field, Form } from "../ui/form.js";

/** @param {{ onLogin: (user: import("../core/board.js").User) => Promise<void> }} props */
export function Login({ onLogin }) {
  const [refusal, setRefusal] = useState("");
  const { data: sso, error } = useRequest("sso");
  // The form waits for the answer, so that it does not move under the pointer when the button comes.
  const isReady = Boolean(sso || error);
  useEffect(
    () => /** @type {HTMLElement | null} */ (document.querySelector(".login :is(a, input)"))?.focus(),
    [isReady],
  );
  const logIn = (/** @type {object} */ values) =>
    call("POST", "session", values)
      .then(onLogin)
      .catch((error) => setRefusal(messageOf(error)));
  if (!isReady) return null;
  return html`
    <main class="login card">
      <h1>phosplan</h1>
      <p class="muted">The planning board</p>
      ${sso?.url && html`<${SingleSignOn} ...${sso} />`}
      <${Form} onSubmit=${logIn}>
        <${Field} label="Name" name="name" autocomplete="username" required />
        <${Field} label="Password" name="password" type="password" autocomplete="current-password" required />
        ${refusal && html`<${Notice} tone="bad">${refusal}<//>`}
        <button class=${sso?.url ? undefined : "primary"}>Log in</button>
      <//>
    </main>
  `;
}

/** @param {{ label: string, url: string, refusal: string }} props */
function SingleSignOn({ label, url, refusal }) {
  const query = new URLSearchParams({ page: location.hash.slice(1) });
  return html`
    ${refusal && html`<${Notice} tone="bad">${refusal}<//>`}
    <a class="button primary" href=${`${url}?${query}`}>Log in with ${label}</a>
    <p class="muted or">or with a password of the board</p>
  `;
}
