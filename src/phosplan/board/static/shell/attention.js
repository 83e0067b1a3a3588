// Follows what needs the user's attention, for the home page and for the reminders on every other page.

import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { useBoard } from "../core/board.js";
import { amount, counted } from "../core/format.js";
import { usePolling, useRequest } from "../core/hooks.js";
import { html } from "../core/html.js";
import { href } from "../core/route.js";

/**
 * @typedef {{ title: string, planner: string, page: string, query: Record<string, string> }} Link
 * @typedef {{ kind: string, planners: string[], title: string, text: string, links: Link[] }} Entry
 * @typedef {{ label: string, value: number, unit: string, is_best_low: boolean, before: number | null }} Figure
 * @typedef {{ run: string, published_at: number }} PlanStamp
 *
 * @typedef {object} PlannerState
 * @property {string} name
 * @property {boolean} may_run
 * @property {PlanStamp | null} plan
 * @property {PlanStamp | null} previous_plan
 * @property {Figure[]} figures
 * @property {Record<string, number>} counts  By kind. They include the entries that are too many to list.
 *
 * @typedef {{ count: number, entries: Entry[], planners: PlannerState[] }} Attention
 * @typedef {import("../core/hooks.js").Request<Attention>} AttentionRequest
 */

// A run that fails publishes no plan, so only asking again finds it.
const POLL_MILLISECONDS = 5000;

const AttentionContext = createContext(/** @type {AttentionRequest | null} */ (null));

export const useAttention = () => /** @type {AttentionRequest} */ (useContext(AttentionContext));

/** @param {{ children: import("../core/html.js").Children }} props */
export function AttentionProvider({ children }) {
  const request = useRequest("attention", {}, useBoard().version);
  usePolling(async () => document.hidden || request.isLoading || request.reload(), POLL_MILLISECONDS);
  return html`<${AttentionContext.Provider} value=${request}>${children}<//>`;
}

/**
 * The link to the home page, with the number of things on it.
 * @param {{ isCurrent: boolean }} props
 */
export function AttentionLink({ isCurrent }) {
  const count = useAttention().data?.count;
  const title = count ? `${counted(count, "thing")} to look at` : undefined;
  return html`
    <a href=${href("", "")} aria-current=${isCurrent ? "page" : undefined} title=${title}>
      Needs attention${title && html`<span class="count" aria-hidden="true">${amount(count ?? 0)}</span>`}
    </a>
  `;
}

/**
 * Warns above a planner's pages of what its plan cannot show: a newer run that has failed, or orders at risk.
 * @param {{ planner: string }} props
 */
export function AttentionReminder({ planner }) {
  const { data } = useAttention();
  const atRisk = data?.planners.find(({ name }) => name === planner)?.counts.at_risk;
  const failure = data?.entries.find(
    ({ kind, planners }) => ["unreadable", "failed_run"].includes(kind) && planners.includes(planner),
  );
  if (!failure && !atRisk) return null;
  return html`
    <aside class="reminder bad not-printed" aria-label="Needs attention">
      ${failure && `${failure.title}. `}
      ${atRisk && `The mine's latest plan puts ${counted(atRisk, "fertilizer order")} at risk. `}
      <a href=${href("", "")}>See what needs attention</a>
    </aside>
  `;
}
