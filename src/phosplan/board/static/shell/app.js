// Shows the login form, or the board for a user who has logged in.

import { useEffect, useState } from "preact/hooks";
import { call, get, messageOf, session } from "../core/api.js";
import { html } from "../core/html.js";
import { Notice } from "../ui/feedback.js";
import { Field, Form } from "../ui/form.js";
import { BoardFrame } from "./board-frame.js";

/** @typedef {import("../core/board.js").User} User */
/** @typedef {{ user: User, planners: import("../core/board.js").Planner[], status: import("../core/board.js").Status }} Visit */

export function App() {
  // It is undefined until the server has said whether there is a session.
  const [visit, setVisit] = useState(/** @type {Visit | null | undefined} */ (undefined));
  const enter = async (/** @type {User} */ user) => {
    session.csrf = user.csrf;
    const [planners, status] = await Promise.all([get("planners"), get("status")]);
    setVisit({ user, planners, status });
  };
  useEffect(() => {
    session.onEnded = () => {
      session.csrf = "";
      setVisit(null);
    };
    get("session").then(enter).catch(session.onEnded);
  }, []);
  if (visit === undefined) return null;
  return visit ? html`<${BoardFrame} ...${visit} />` : html`<${Login} onLogin=${enter} />`;
}

/** @param {{ onLogin: (user: User) => Promise<void> }} props */
function Login({ onLogin }) {
  const [refusal, setRefusal] = useState("");
  useEffect(() => document.querySelector("input")?.focus(), []);
  const logIn = (/** @type {object} */ values) =>
    call("POST", "session", values)
      .then(onLogin)
      .catch((error) => setRefusal(messageOf(error)));
  return html`
    <main class="login card">
      <h1>phosplan</h1>
      <p class="muted">The planning board</p>
      <${Form} onSubmit=${logIn}>
        <${Field} label="Name" name="name" autocomplete="username" required />
        <${Field} label="Password" name="password" type="password" autocomplete="current-password" required />
        ${refusal && html`<${Notice} tone="bad">${refusal}<//>`}
        <button class="primary">Log in</button>
      <//>
    </main>
  `;
}
