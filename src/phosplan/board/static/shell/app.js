// Shows the login form, or the board for a user who has logged in.

import { useEffect, useState } from "preact/hooks";
import { get, session } from "../core/api.js";
import { html } from "../core/html.js";
import { BoardFrame } from "./board-frame.js";
import { Login } from "./login.js";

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
