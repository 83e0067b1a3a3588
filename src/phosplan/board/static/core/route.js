// Keeps the page that is shown in the address, like #/PLANNER/orders?order=4711, so that links and Back work.

import { useEffect, useState } from "preact/hooks";

/** @typedef {{ planner: string, page: string, query: Record<string, string> }} Route */

/**
 * Returns the address of a page. `planner` is "" for a page that is about all planners.
 * @param {string} planner
 * @param {string} page
 * @param {Record<string, string | number | null | undefined>} [query]
 */
export function href(planner, page, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value == null ? [] : [[name, String(value)]]));
  const path = [planner, page].filter(Boolean).join("/");
  return pairs.length ? `#/${path}?${new URLSearchParams(pairs)}` : `#/${path}`;
}

/** @param {string} address */
export function navigate(address) {
  location.hash = address;
}

/**
 * Returns the route of the current address, and draws the component again when that changes.
 * @param {string[]} planners
 * @returns {Route}
 */
export function useRoute(planners) {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const update = () => setHash(location.hash);
    addEventListener("hashchange", update);
    return () => removeEventListener("hashchange", update);
  }, []);
  const [path = "", search = ""] = hash.replace(/^#\/?/, "").split("?");
  const [first = "", second] = path.split("/");
  const query = Object.fromEntries(new URLSearchParams(search));
  return planners.includes(first)
    ? { planner: first, page: second ?? "plan", query }
    : { planner: "", page: first, query };
}
