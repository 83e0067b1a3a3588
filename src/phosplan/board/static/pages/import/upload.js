// Gives the steps of the page the planner's current upload, its review, and the way to change it.

import { createContext } from "preact";
import { useContext, useRef } from "preact/hooks";
import { call, messageOf } from "../../core/api.js";
import { useBoard } from "../../core/board.js";
import { usePolling, useRequest } from "../../core/hooks.js";
import { usePlanner } from "../../core/plan.js";
import { href } from "../../core/route.js";

/**
 * @typedef {object} Upload
 * @property {string} id
 * @property {string} version
 * @property {string} user
 * @property {number} time
 * @property {boolean} is_example
 * @property {{ name: string, bytes: number }[]} files
 *
 * @typedef {object} ImportState  What `GET /plans/PLANNER/imports` says.
 * @property {{ bytes: number, files: number, suffixes: string[], seconds: number }} limits
 * @property {Upload | null} upload
 * @property {{ mapping: any, second_columns: any }} matches
 * @property {Record<string, string>} earlier_settings
 * @property {{ job: string, user: string } | null} running
 * @property {boolean} has_example
 * @property {boolean} plan_is_example
 *
 * @typedef {object} Problem
 * @property {"error" | "warning"} severity
 * @property {string} file
 * @property {number | null} row
 * @property {string | null} column
 * @property {string | null} value
 * @property {string} message
 * @property {string} advice
 * @property {{ row: number, column: number | null } | null} cell
 * @property {string | null} setting
 * @property {boolean} needs_match
 *
 * @typedef {object} Review
 * @property {string} version
 * @property {number} errors
 * @property {number} warnings
 * @property {Problem[]} problems
 * @property {{ label: string, title: string, corrections: number, holds_settings: boolean }[]} sheets
 * @property {import("./settings-form.js").Setting[]} settings
 *
 * @typedef {object} ImportView
 * @property {ImportState} state
 * @property {string} root  The start of the routes, like "plans/PLANNER/imports".
 * @property {string} path  The start of the current upload's routes.
 * @property {import("../../core/hooks.js").Request<Review>} review
 * @property {(step: string, query?: Record<string, string | number | null>) => string} stepAddress
 * @property {(method: string, path: string, body?: unknown, query?: import("../../core/api.js").Query) => Promise<any>} send
 *   Sends a change and loads the state again. It gives the answer, or null after showing why it was refused.
 */

const POLL_MILLISECONDS = 2000;

export const ImportContext = createContext(/** @type {ImportView | null} */ (null));

export const useImport = () => /** @type {ImportView} */ (useContext(ImportContext));

/** Loads the state and the review. The view's `state` is null until the request has an answer. */
export function useImportView() {
  const { version, tell } = useBoard();
  const { planner, path: planPath } = usePlanner();
  const root = `${planPath}/imports`;
  const request = useRequest(root, {}, version);
  const state = /** @type {ImportState} */ (request.data);
  const path = `${root}/${state?.upload?.id}`;
  const review = useRequest(state?.upload ? `${path}/review` : null, {}, state?.upload?.version);
  // The board follows only the user's own jobs, and this one may be a colleague's.
  usePolling(request.reload, state?.running ? POLL_MILLISECONDS : null);
  const queue = useRef(Promise.resolve());

  /** @type {ImportView["send"]} */
  function send(method, to, body, query) {
    // Changes are sent one after the other, so that quick typing cannot overtake itself.
    const sent = queue.current.then(async () => {
      tell("done", null);
      const answer = await call(method, to, body, query).then(
        (json) => json ?? {},
        (error) => tell("refused", messageOf(error)),
      );
      await request.reload();
      return answer ?? null;
    });
    queue.current = sent;
    return sent;
  }

  /** @type {ImportView["stepAddress"]} */
  const stepAddress = (step, query) => href(planner.name, "import", { step, ...query });
  return { request, view: { state, root, path, review, stepAddress, send } };
}

/**
 * Says whether an error is a file or a column that must be matched to ours.
 * @param {Review} review
 */
export const needsMatches = (review) => review.problems.some((each) => each.needs_match && each.severity === "error");
