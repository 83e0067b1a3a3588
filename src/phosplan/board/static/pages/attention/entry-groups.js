// Lists what needs attention, in a group for each kind and planner. A long group shows only its first entries.

import { useState } from "preact/hooks";
import { useBoard } from "../../core/board.js";
import { amount, label, withSettingLabels } from "../../core/format.js";
import { html } from "../../core/html.js";
import { href } from "../../core/route.js";
import { withoutRunIds } from "../../core/run-names.js";
import { useAttention } from "../../shell/attention.js";

/** @typedef {import("../../shell/attention.js").Entry} Entry */
/** @typedef {{ title: string, tone: "bad" | "warning", status?: string }} KindWords  `status` filters the orders. */

const SHOWN_AT_FIRST = 5;
/** @type {KindWords} */
const OTHER = { title: "Other alerts", tone: "warning" };
/** @type {Record<string, KindWords>} */
const KINDS = {
  unreadable: { title: "Cannot be checked", tone: "bad" },
  failed_run: { title: "Failed runs", tone: "bad" },
  overdue_run: { title: "Overdue runs", tone: "bad" },
  at_risk: { title: "At risk from the mine", tone: "bad" },
  unserved: { title: "Unserved", tone: "bad", status: "unserved" },
  left_out: { title: "Left out of the plan", tone: "bad" },
  late: { title: "Late", tone: "warning", status: "late" },
  stock: { title: "Stocks outside their limits", tone: "warning" },
  purchase: { title: "Purchases to place", tone: "warning" },
  stale_export: { title: "Stale or incomplete export", tone: "warning" },
  assumption: { title: "What the plan assumes", tone: "warning" },
};

/** @param {string} kind */
export const describeKind = (kind) => KINDS[kind] ?? OTHER;

/** @param {{ attention: import("../../shell/attention.js").Attention }} props */
export function EntryGroups({ attention }) {
  /** @type {Map<string, Entry[]>} */
  const groups = new Map();
  for (const entry of attention.entries) {
    const key = [entry.kind, ...entry.planners].join();
    groups.set(key, [...(groups.get(key) ?? []), entry]);
  }
  return [...groups].map(([key, entries]) => {
    const { kind, planners } = /** @type {Entry} */ (entries[0]);
    const all = attention.planners.find(({ name }) => name === planners[0])?.counts[kind] ?? 0;
    const count = kind === "unreadable" ? entries.length : all;
    return html`<${Group} key=${key} ...${{ kind, planners, entries, count }} />`;
  });
}

/** @param {{ kind: string, planners: string[], entries: Entry[], count: number }} props */
function Group({ kind, planners, entries, count }) {
  const [isOpen, setOpen] = useState(false);
  const { title, tone, status } = describeKind(kind);
  const [planner = ""] = planners;
  const names = planners.map(label).join(" and ");
  const more = count > entries.length ? `Show the first ${amount(entries.length)}` : `Show all ${amount(count)}`;
  const rest = status ? href(planner, "orders", { status }) : href(planner, "plan");
  return html`
    <section class="card entry-group ${tone}" aria-label=${`${title}: ${names}`}>
      <h2>${title}${count > 1 && ` (${amount(count)})`} <span class="muted">${names}</span></h2>
      <ul>
        ${entries.slice(0, isOpen ? undefined : SHOWN_AT_FIRST).map((entry) => html`<${EntryRow} entry=${entry} />`)}
      </ul>
      ${
        (count > SHOWN_AT_FIRST || status) &&
        html`
          <div class="links">
            ${
              count > SHOWN_AT_FIRST &&
              html`
                <button type="button" class="link" aria-expanded=${isOpen} onClick=${() => setOpen(!isOpen)}>
                  ${isOpen ? "Show fewer" : more}
                </button>
              `
            }
            <a href=${rest}>${status ? "Open the list of orders" : "Open the chart"}</a>
            ${status && html`<${RepairsLink} planner=${planner} />`}
          </div>
        `
      }
    </section>
  `;
}

/** @param {{ planner: string }} props */
function RepairsLink({ planner }) {
  const mayRun = useAttention().data?.planners.find(({ name }) => name === planner)?.may_run;
  return mayRun ? html`<a href=${href(planner, "repairs")}>Look for repairs</a>` : null;
}

/** @param {{ entry: Entry }} props */
function EntryRow({ entry: { title, text, links, planners } }) {
  const settings = useBoard().planners.flatMap((each) => (planners.includes(each.name) ? each.settings : []));
  const plain = (/** @type {string} */ words) => withSettingLabels(withoutRunIds(words), settings);
  return html`
    <li>
      <div>
        <span class=${text ? "title" : undefined}>${plain(title)}</span>
        ${text && html`<p class="muted">${plain(text)}</p>`}
      </div>
      <div class="links">
        ${links.map((link) => html`<a href=${href(link.planner, link.page, link.query)}>${link.title}</a>`)}
      </div>
    </li>
  `;
}
