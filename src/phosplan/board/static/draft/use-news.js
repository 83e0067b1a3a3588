// Tells the user when somebody else has published a plan, and which shortages it brings them.

import { useEffect, useRef } from "preact/hooks";
import { get } from "../core/api.js";
import { useBoard } from "../core/board.js";
import { amount } from "../core/format.js";
import { html } from "../core/html.js";
import { usePlan } from "../core/plan.js";

const MOST_SHORTAGES = 20;
// A plan that comes so soon after the user's own task, such as a roll, is that task's, which has its own message.
const OWN_MILLISECONDS = 2000;

/** Returns a function that runs the user's own publication, which is no news to them. */
export function useNews() {
  const { jobs, tell } = useBoard();
  const { plan, path, planner } = usePlan();
  const seen = useRef(plan.run);
  const own = useRef({ isPublishing: false, run: "", until: 0 });
  const hasTask = !plan.draft?.busy && jobs.some((job) => job.planner === planner.name && job.status === "running");
  useEffect(() => {
    if (!hasTask) return;
    own.current.until = Number.POSITIVE_INFINITY;
    return () => {
      own.current.until = Date.now() + OWN_MILLISECONDS;
    };
  }, [hasTask]);

  useEffect(() => {
    const [since, { isPublishing, run, until }] = [seen.current, own.current];
    seen.current = plan.run;
    if (since === plan.run || isPublishing || run === plan.run || Date.now() < until) return;
    get(`${path}/news`, { since })
      .catch(() => ({ notes: "", shortages: [] }))
      .then((news) => tell("news", html`<${News} ...${news} hasDraft=${Boolean(plan.draft?.steps.length)} />`));
  }, [plan.run]);

  return async (/** @type {() => Promise<{ run: string }>} */ publish) => {
    own.current.isPublishing = true;
    try {
      own.current.run = (await publish()).run;
    } finally {
      own.current.isPublishing = false;
    }
  };
}

/** @param {{ notes: string, shortages: string[], hasDraft: boolean }} props */
function News({ notes, shortages, hasDraft }) {
  const rest = shortages.length - MOST_SHORTAGES;
  return html`
    <p><b>There is a new plan.</b> ${notes} ${hasDraft && "Your draft is now shown on top of it."}</p>
    ${
      shortages.length > 0 &&
      html`
        <p><b>It brings you these shortages:</b></p>
        <ul>
          ${shortages.slice(0, MOST_SHORTAGES).map((shortage) => html`<li>${shortage}</li>`)}
          ${rest > 0 && html`<li>And ${amount(rest)} more.</li>`}
        </ul>
      `
    }
  `;
}
