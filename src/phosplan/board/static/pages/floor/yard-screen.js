// Draws the call-up screen for the yard, which fills the window and refreshes by itself.

import { useEffect, useState } from "preact/hooks";
import { ApiError, get } from "../../core/api.js";
import { formatTime, pickerValue, when } from "../../core/format.js";
import { usePolling } from "../../core/hooks.js";
import { html } from "../../core/html.js";
import { usePlan } from "../../core/plan.js";
import { href } from "../../core/route.js";

/**
 * @typedef {{ vehicle: string, place: string, bay: string, start: number, end: number, products: string[] }} CallUp
 * @typedef {{ now: number, published_at: number, calls: CallUp[] }} Answer
 */

const POLL_MILLISECONDS = 3000;
// An answer that has not come by then counts as missing, since a request on a dead network can hang for minutes.
const PATIENCE_MILLISECONDS = 10_000;
// All who are loading are shown, in smaller type if they are more than this.
const ROWS_THAT_FIT = 6;

/** Returns the server's last answer, and what is wrong if it may no longer hold. */
function useCallUps() {
  const { path } = usePlan();
  const [state, setState] = useState({ answer: /** @type {Answer | null} */ (null), trouble: "" });
  async function load() {
    const timeout = new Promise((_, reject) => setTimeout(reject, PATIENCE_MILLISECONDS));
    try {
      setState({ answer: await Promise.race([get(`${path}/call-ups`), timeout]), trouble: "" });
    } catch (error) {
      const isRefusal = error instanceof ApiError && error.status >= 400 && error.status < 500;
      const trouble = isRefusal ? error.message : "The server does not answer.";
      setState(({ answer }) => ({ answer: isRefusal ? null : answer, trouble }));
    }
  }
  useEffect(() => {
    load();
  }, []);
  usePolling(load, POLL_MILLISECONDS);
  return state;
}

export function YardScreen() {
  const { plan, planner } = usePlan();
  const { answer, trouble } = useCallUps();
  const clockTime = (/** @type {number} */ time) => formatTime(time, plan.clock.zone, { timeStyle: "short" });
  const toggleFullScreen = () =>
    document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
  return html`
    <div class=${trouble ? "yard out-of-date" : "yard"}>
      <header>
        <h2>Call-ups</h2>
        ${answer && !trouble && html`<time>${clockTime(answer.now)}</time>`}
      </header>
      ${
        trouble &&
        html`
          <p class="yard-trouble" role="alert">
            ${trouble} ${answer && `This is how it stood at ${clockTime(answer.now)}. Ask before you drive up.`}
          </p>
        `
      }
      ${answer ? html`<${Queue} ...${answer} />` : !trouble && html`<p role="status">Loading…</p>`}
      <footer>
        <span>${answer && `By the plan published on ${when(answer.published_at, plan.clock)}`}</span>
        ${document.fullscreenEnabled && html`<button type="button" onClick=${toggleFullScreen}>Full screen</button>`}
        <a class="button" href=${href(planner.name, "floor")}>Back to the board</a>
      </footer>
    </div>
  `;
}

/** @param {Answer} props */
function Queue({ now, calls }) {
  const loading = calls.filter((call) => call.start <= now);
  const next = calls.filter((call) => call.start > now);
  return html`
    <div class="yard-queue">
      <section class="yard-loading" aria-label="Called up">
        <h3>Called up</h3>
        ${loading.length ? html`<${Calls} calls=${loading} now=${now} />` : html`<p>Nobody has been called up.</p>`}
      </section>
      <section aria-label="Next">
        <h3>Next</h3>
        ${next.length ? html`<${Calls} calls=${next.slice(0, ROWS_THAT_FIT)} now=${now} />` : html`<p>Nobody else is planned.</p>`}
        ${next.length > ROWS_THAT_FIT && html`<p>and ${next.length - ROWS_THAT_FIT} more</p>`}
      </section>
    </div>
  `;
}

/** @param {{ calls: CallUp[], now: number }} props */
function Calls({ calls, now }) {
  const { plan, planner } = usePlan();
  const { zone } = plan.clock;
  const dayOf = (/** @type {number} */ time) => pickerValue(time, { zone, daily: true });
  const isLoading = calls.some((call) => call.start <= now);
  const hasBays = calls.some((call) => call.bay);
  const row = (/** @type {CallUp} */ { vehicle, place, bay, start, end, products }) => {
    const time = isLoading ? end : start;
    const places = place.replaceAll("+", " + ");
    return html`
      <tr key=${vehicle}>
        <th scope="row">${vehicle} <small>${products.join(", ")}</small></th>
        <td>${hasBays ? html`${bay} <small>${places}</small>` : places}</td>
        <td>
          ${formatTime(time, zone, { timeStyle: "short" })}
          ${dayOf(time) !== dayOf(now) && html` <small>${when(time, { zone, daily: true })}</small>`}
        </td>
      </tr>
    `;
  };
  return html`
    <table style=${{ fontSize: `${Math.min(1, ROWS_THAT_FIT / calls.length)}em` }}>
      <thead>
        <tr>
          <th scope="col">Who</th>
          <th scope="col">${hasBays ? "Bay" : planner.labels.place}</th>
          <th scope="col">${isLoading ? "Until" : "At"}</th>
        </tr>
      </thead>
      <tbody>${calls.map(row)}</tbody>
    </table>
  `;
}
