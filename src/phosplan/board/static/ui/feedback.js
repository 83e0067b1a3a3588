// Holds the small components that say how things stand: loading, nothing to show, a warning, a status.

import { html } from "../core/html.js";

/** @typedef {import("../core/html.js").Children} Children */
/** @typedef {"good" | "warning" | "bad" | "neutral"} Tone */

/**
 * Shows what `children` makes of a request's answer, or else its error, or that it is loading.
 * @param {{ request: import("../core/hooks.js").Request<any>, children: (data: any) => Children }} props
 */
export function Loaded({ request, children }) {
  if (request.error) return html`<${Notice} tone="bad">${request.error.message}<//>`;
  return request.data ? children(request.data) : html`<p class="muted loading" role="status">Loading…</p>`;
}

/** @param {{ tone?: Tone, children: Children }} props */
export function Notice({ tone = "neutral", children }) {
  return html`<div class="notice ${tone}" role=${tone === "bad" ? "alert" : undefined}>${children}</div>`;
}

/** @param {{ tone?: Tone, children: Children }} props */
export function Badge({ tone = "neutral", children }) {
  return html`<span class="badge ${tone}">${children}</span>`;
}

/**
 * Fills a place that has nothing to show. The children say what to do next.
 * @param {{ title: string, children?: Children }} props
 */
export function Empty({ title, children }) {
  return html`<div class="empty"><h2>${title}</h2>${children}</div>`;
}
