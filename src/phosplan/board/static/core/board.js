// Gives every component what the whole board shares: the user, the planners, the latest plans, jobs and messages.

import { createContext } from "preact";
import { useContext } from "preact/hooks";

/**
 * @typedef {{ name: string, role: string, plants: string[], csrf: string }} User
 *
 * @typedef {object} Planner  What `GET /planners` says of a planner. The page knows none by name.
 * @property {string} name
 * @property {string} purpose
 * @property {Record<string, string>} labels
 * @property {boolean} can_pin
 * @property {boolean} can_promise
 * @property {boolean} has_plants
 * @property {number} initial_stock_curves
 * @property {{ name: string, choices: (string | number)[] }[]} settings
 *
 * @typedef {object} Status
 * @property {Record<string, string>} latest  The id of each planner's latest plan.
 * @property {{ plant: string, user: string, expires: number }[]} tokens  Who is editing which plant.
 *
 * @typedef {object} Job
 * @property {string} id
 * @property {string} planner
 * @property {string} kind
 * @property {string} title
 * @property {string} page
 * @property {"running" | "done" | "failed" | "cancelled"} status
 * @property {number} share
 * @property {number} started
 * @property {string} text
 *
 * @typedef {"done" | "ended" | "news" | "refused"} MessageKind  "ended" is for a job, and "news" for others' plans.
 *
 * @typedef {object} Board
 * @property {User} user
 * @property {Planner[]} planners
 * @property {Status} status  It is polled.
 * @property {Job[]} jobs  The user's newest jobs, which are polled while one runs.
 * @property {string} version  It changes when a plan is published or a job ends.
 * @property {() => Promise<unknown>} refresh  Loads the status and the jobs now. Call it after starting a job.
 * @property {(kind: MessageKind, content: import("./html.js").Children) => void} tell  Shows a message.
 */

export const BoardContext = createContext(/** @type {Board | null} */ (null));

export const useBoard = () => /** @type {Board} */ (useContext(BoardContext));
