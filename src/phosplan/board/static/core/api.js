// Calls the board's JSON API.

/** @typedef {Record<string, string | number | boolean | null | undefined | string[]>} Query */

/** The server has refused a request. A `status` of 0 means that it did not answer. */
export class ApiError extends Error {
  /**
   * @param {number} status
   * @param {string} message
   * @param {any} [answer] The whole JSON of the refusal.
   */
  constructor(status, message, answer = null) {
    super(message);
    this.status = status;
    this.answer = answer;
  }
}

/** The session's CSRF token, and what to do when the session has ended. The app sets both. */
export const session = { csrf: "", onEnded: () => {} };

/**
 * Returns the address of a route, as for a link to a download. Empty values of the query are left out.
 * @param {string} path
 * @param {Query} [query]
 */
export function apiUrl(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => [name, String(value)]),
  );
  return pairs.length ? `api/${path}?${new URLSearchParams(pairs)}` : `api/${path}`;
}

/**
 * Sends a request and returns its JSON, or throws an `ApiError`. A body that is no form or file is sent as JSON.
 * @param {string} method
 * @param {string} path
 * @param {unknown} [body]
 * @param {Query} [query]
 * @returns {Promise<any>}
 */
export async function call(method, path, body, query) {
  const isJson = body !== undefined && !(body instanceof FormData || body instanceof Blob);
  const response = await fetch(apiUrl(path, query), {
    method,
    headers: { "X-CSRF-Token": session.csrf, ...(isJson && { "Content-Type": "application/json" }) },
    body: isJson ? JSON.stringify(body) : /** @type {BodyInit | undefined} */ (body),
  }).catch(() => {
    throw new ApiError(0, "The server does not answer. Your draft is kept.");
  });
  if (response.status === 401 && session.csrf) session.onEnded();
  const answer = await response.json().catch(() => null);
  if (response.ok) return answer;
  throw new ApiError(response.status, answer?.detail ?? `The server answered ${response.status}.`, answer);
}

/**
 * @param {string} path
 * @param {Query} [query]
 */
export const get = (path, query) => call("GET", path, undefined, query);

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
