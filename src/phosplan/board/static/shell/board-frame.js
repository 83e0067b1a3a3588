// Draws the frame around every page, and gives the pages what they share.

import { useCallback, useEffect, useState } from "preact/hooks";
import { call, session } from "../core/api.js";
import { BoardContext, useBoard } from "../core/board.js";
import { label } from "../core/format.js";
import { html } from "../core/html.js";
import { href, useRoute } from "../core/route.js";
import { AdministrationPage } from "../pages/administration/page.js";
import { ApiKeysPage } from "../pages/api-keys/page.js";
import { AttentionPage } from "../pages/attention/page.js";
import { Notice } from "../ui/feedback.js";
import { MessageBox, MessageContext } from "../ui/message.js";
import { AttentionLink, AttentionProvider } from "./attention.js";
import { PlannerFrame } from "./planner-frame.js";
import { menuPlanners } from "./rights.js";
import { useServerState } from "./use-server-state.js";

/** @typedef {import("../core/route.js").Route} Route */

/** The pages that belong to no planner, apart from the first page. */
const OTHER_PAGES = new Map([
  ["administration", AdministrationPage],
  ["api-keys", ApiKeysPage],
]);

/** @param {import("./app.js").Visit} props */
export function BoardFrame({ user, planners, status: firstStatus }) {
  const route = useRoute(planners.map(({ name }) => name));
  const [message, setMessage] = useState(/** @type {import("../ui/message.js").Message | null} */ (null));
  /** @type {import("../core/board.js").Board["tell"]} */
  const tell = useCallback((kind, content) => setMessage(content ? { kind, content } : null), []);
  // A refusal, or the end of a job, does not follow the user to another page.
  useEffect(
    () => setMessage((last) => (last?.kind === "refused" || last?.kind === "ended" ? null : last)),
    [route.planner, route.page],
  );
  const { isOffline, ...server } = useServerState(firstStatus, (job) => {
    if (!job.text) return;
    const link = !location.hash.startsWith(job.page) && html` <a href=${job.page}>Show it</a>`;
    tell(job.status === "failed" ? "refused" : "ended", html`<b>${job.title}:</b> ${job.text}${link}`);
  });
  const planner = planners.find(({ name }) => name === route.planner);
  const Page = OTHER_PAGES.get(route.page) ?? AttentionPage;
  return html`
    <${BoardContext.Provider} value=${{ user, planners, tell, ...server }}>
      <${MessageContext.Provider} value=${message}>
        <${AttentionProvider}>
          <${TopBar} route=${route} />
          ${isOffline && html`<${Notice} tone="bad">The server does not answer, so this page may be out of date.<//>`}
          ${
            planner
              ? html`<${PlannerFrame} key=${planner.name} planner=${planner} route=${route} />`
              : html`<main class="page"><${Page} query=${route.query} /></main>`
          }
        <//>
        <${MessageBox} onClose=${() => setMessage(null)} />
      <//>
    <//>
  `;
}

/** @param {{ route: Route }} props */
function TopBar({ route }) {
  const { user, planners, jobs } = useBoard();
  const isAdministration = route.page === "administration";
  const link = (/** @type {string} */ address, /** @type {string} */ text, /** @type {boolean} */ isCurrent) =>
    html`<a href=${address} aria-current=${isCurrent ? "page" : undefined}>${text}</a>`;
  const own = menuPlanners(user, planners);
  const listed = planners.filter((planner) => own.includes(planner) || planner.name === route.planner);
  const running = jobs.find((job) => job.status === "running");
  return html`
    <header class="top-bar">
      <b>phosplan</b>
      <nav aria-label="Planners">
        <${AttentionLink} isCurrent=${!route.planner && !OTHER_PAGES.has(route.page)} />
        ${listed.map(({ name }) => link(href(name, "plan"), label(name), name === route.planner))}
        ${user.role === "administrator" && link(href("", "administration"), "Administration", isAdministration)}
      </nav>
      ${running && html`<a class="running" href=${running.page}>${running.title}…</a>`}
      <span class="who">${user.name}, ${label(user.role).toLowerCase()}</span>
      ${link(href("", "api-keys"), "API keys", route.page === "api-keys")}
      <button type="button" onClick=${() => call("DELETE", "session").finally(session.onEnded)}>Log out</button>
    </header>
  `;
}
