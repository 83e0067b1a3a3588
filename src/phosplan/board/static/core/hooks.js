// Holds the hooks that load data from the server.

import { useCallback, useEffect, useRef, useState } from "preact/hooks";
import { ApiError, apiUrl, get, messageOf } from "./api.js";

/**
 * @template T
 * @typedef {{ data: T | null, error: ApiError | null, isLoading: boolean, reload: () => Promise<void> }} Request
 */

/**
 * Loads a route, and loads it again whenever `version` changes. With a `path` of null, nothing is loaded.
 * The last answer for the same address stays until the new one has come, so the page does not flicker.
 * @param {string | null} path
 * @param {import("./api.js").Query} [query]
 * @param {unknown} [version]
 * @returns {Request<any>}
 */
export function useRequest(path, query = {}, version = null) {
  const address = path && apiUrl(path, query);
  const [state, setState] = useState({ address, version, data: null, error: /** @type {ApiError | null} */ (null) });
  const latest = useRef(0);
  const wanted = useRef({ path, query, address, version });
  wanted.current = { path, query, address, version };

  const reload = useCallback(async () => {
    const { path, query, address, version } = wanted.current;
    // Requests are counted, so that a late answer cannot replace the answer to a newer one.
    const turn = ++latest.current;
    if (!path) return;
    const outcome = await get(path, query).then(
      (data) => ({ data, error: null }),
      (error) => ({ data: null, error: error instanceof ApiError ? error : new ApiError(0, messageOf(error)) }),
    );
    if (turn === latest.current) setState({ address, version, ...outcome });
  }, []);
  useEffect(() => {
    reload();
  }, [address, version]);

  const { data, error } = state.address === address ? state : { data: null, error: null };
  return { data, error, reload, isLoading: Boolean(path) && (state.version !== version || !(data || error)) };
}

/**
 * Calls a function again and again, with a pause after each call has ended. With null for the pause, it does not.
 * @param {() => Promise<unknown>} poll
 * @param {number | null} milliseconds
 */
export function usePolling(poll, milliseconds) {
  const current = useRef(poll);
  current.current = poll;
  useEffect(() => {
    if (milliseconds === null) return;
    let isStopped = false;
    const repeat = async () => {
      if (isStopped) return;
      // A call that fails is simply made again.
      await current.current().catch(() => {});
      setTimeout(repeat, milliseconds);
    };
    setTimeout(repeat, milliseconds);
    return () => {
      isStopped = true;
    };
  }, [milliseconds]);
}
