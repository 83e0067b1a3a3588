// Loads a planner's latest plan with the user's draft, and carries out the user's actions on it.

import { useEffect, useRef, useState } from "preact/hooks";
import { ApiError, call } from "../core/api.js";
import { useBoard } from "../core/board.js";
import { useRequest } from "../core/hooks.js";
import { describeChange, describeRefusal } from "./messages.js";

/** @typedef {import("../core/plan.js").PlanView} PlanView */

/**
 * Returns the name of the user who is editing a plant, if anybody is.
 * @param {import("../core/board.js").Status} status
 * @param {string} planner
 * @param {string} plant
 */
export function editorOf(status, planner, plant) {
  return status.tokens.find((token) => token.plant === (plant ? `${planner}/${plant}` : planner))?.user;
}

/**
 * @param {import("../core/board.js").Planner} planner
 * @param {string | undefined} linkedPlant  The plant that the address asks for.
 */
export function usePlanView(planner, linkedPlant) {
  const { user, status, refresh, tell } = useBoard();
  const path = `plans/${planner.name}`;
  const latest = status.latest[planner.name];
  const request = useRequest(latest ? path : null, {}, latest);
  const plan = /** @type {import("../core/plan.js").Plan | null} */ (request.data);
  const [chosen, showPlants] = useState(linkedPlant ? [linkedPlant] : null);
  const [busy, setBusy] = useState("");
  const isBusy = useRef(false);
  // A message outlasts the drawing that has made it, so its button must use the view as it is by then.
  const latestView = useRef(/** @type {PlanView | null} */ (null));
  useEffect(() => {
    if (linkedPlant) showPlants([linkedPlant]);
  }, [linkedPlant]);

  const own = plan?.own ?? [];
  const plants = (chosen ?? plan?.draft?.plants ?? own.slice(0, 1)).filter((plant) => own.includes(plant));
  const reload = () => Promise.all([refresh(), request.reload()]);

  /** @type {PlanView["act"]} */
  async function act(label, action) {
    if (isBusy.current) return false;
    isBusy.current = true;
    setBusy(label);
    tell("done", null);
    try {
      const outcome = await action();
      await reload();
      if (typeof outcome === "string") tell("done", outcome);
      return true;
    } catch (error) {
      tell(
        "refused",
        describeRefusal(error, (body) => latestView.current?.change(body)),
      );
      if (!(error instanceof ApiError) || error.status > 0) await reload().catch(() => {});
      return false;
    } finally {
      isBusy.current = false;
      setBusy("");
    }
  }

  async function beginEditing() {
    const wanted = [...new Set([...(plan?.draft?.steps.length ? plan.draft.plants : []), ...plants])];
    const isHeld = (/** @type {string} */ plant) =>
      plan?.draft?.plants.includes(plant) && editorOf(status, planner.name, plant) === user.name;
    if (!wanted.every(isHeld)) await call("PUT", `${path}/draft`, { plants: wanted });
  }

  /** @type {PlanView["change"]} */
  const change = (body) =>
    act("Checking…", async () => {
      await beginEditing();
      return describeChange(await call("POST", `${path}/draft/changes`, body), body, planner);
    });

  const version = `${plan?.run}/${plan?.draft?.steps.length ? plan.draft.version : ""}`;
  const mayEdit = user.role !== "viewer" && plants.length > 0;
  /** @type {PlanView} */
  const view = { planner, path, plan, version, plants, showPlants, mayEdit, busy, reload, act, beginEditing, change };
  latestView.current = view;
  return { view, request };
}
