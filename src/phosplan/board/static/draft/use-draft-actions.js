// Gives the actions on the user's whole draft, and the keys for undo and redo.

import { useEffect } from "preact/hooks";
import { call } from "../core/api.js";
import { useBoard } from "../core/board.js";
import { usePlan } from "../core/plan.js";
import { useNews } from "./use-news.js";
import { editorOf } from "./use-plan-view.js";

/** @param {string | null} undone  The words of the change that can be redone. */
export function useDraftActions(undone) {
  const { user, status } = useBoard();
  const { plan, planner, path, act } = usePlan();
  const asOwnPublication = useNews();
  const { plants = [], steps = [], busy = false } = plan.draft ?? {};

  /**
   * Runs an action on the draft, whose plants are first reserved again if that has lapsed.
   * @param {string} label
   * @param {() => Promise<unknown>} action
   * @param {string} outcome
   */
  const onDraft = (label, action, outcome) =>
    act(label, async () => {
      const isHeld = plants.every((plant) => editorOf(status, planner.name, plant) === user.name);
      if (!isHeld) await call("PUT", `${path}/draft`, { plants });
      await action();
      return outcome;
    });
  const remove = (/** @type {number} */ number) =>
    onDraft(
      "Undoing…",
      () => call("DELETE", `${path}/draft/changes`, undefined, { number }),
      `Undone: ${steps[number]?.words}.`,
    );
  const undo = () => steps.length > 0 && remove(steps.length - 1);
  const redo = () => undone && onDraft("Redoing…", () => call("POST", `${path}/draft/redo`), `Redone: ${undone}.`);
  const publish = () =>
    onDraft(
      "Checking and publishing…",
      () => asOwnPublication(() => call("POST", `${path}/draft/publication`)),
      "Published. Everybody now sees this plan.",
    );
  const discard = () =>
    act("Discarding…", () => call("DELETE", `${path}/draft`).then(() => (steps.length ? "Discarded." : null)));

  useEffect(() => {
    const onKey = (/** @type {KeyboardEvent} */ event) => {
      const key = event.key?.toLowerCase();
      const isTyping = event.target instanceof Element && event.target.closest("input, textarea, dialog");
      if (!(event.ctrlKey || event.metaKey) || event.altKey || isTyping || busy || !["y", "z"].includes(key)) return;
      event.preventDefault();
      (key === "y" || event.shiftKey ? redo : undo)();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  });
  return { undo, redo, remove, publish, discard };
}
