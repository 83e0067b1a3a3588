// Follows what happens on the server: new plans, who is editing, and the user's jobs.

import { useCallback, useEffect, useRef, useState } from "preact/hooks";
import { get } from "../core/api.js";
import { usePolling } from "../core/hooks.js";

/** @typedef {import("../core/board.js").Job} Job */

const POLL_MILLISECONDS = 700;
// A user whose job runs is waiting for its end.
const JOB_POLL_MILLISECONDS = 300;

/**
 * Returns a state and a function that loads it from a route. An answer that is the same as the last draws nothing.
 * @template T
 * @param {string} path
 * @param {T} first
 * @returns {[T, () => Promise<void>]}
 */
function useRemote(path, first) {
  const [value, setValue] = useState(first);
  const turns = useRef({ sent: 0, shown: 0 });
  const load = useCallback(async () => {
    const turn = ++turns.current.sent;
    const answer = await get(path);
    if (turn < turns.current.shown) return;
    turns.current.shown = turn;
    setValue((last) => (JSON.stringify(last) === JSON.stringify(answer) ? last : answer));
  }, [path]);
  return [value, load];
}

/**
 * @param {import("../core/board.js").Status} firstStatus
 * @param {(job: Job) => void} onJobEnded
 */
export function useServerState(firstStatus, onJobEnded) {
  const [status, loadStatus] = useRemote("status", firstStatus);
  const [jobs, loadJobs] = useRemote("jobs", /** @type {Job[]} */ ([]));
  const [isOffline, setOffline] = useState(false);
  const running = useRef(/** @type {string[]} */ ([]));
  const refresh = useCallback(() => Promise.all([loadStatus(), loadJobs()]), []);

  const poll = () => (running.current.length ? refresh() : loadStatus());
  usePolling(
    () =>
      poll().then(
        () => setOffline(false),
        () => setOffline(true),
      ),
    jobs.some((job) => job.status === "running") ? JOB_POLL_MILLISECONDS : POLL_MILLISECONDS,
  );
  useEffect(() => {
    loadJobs().catch(() => setOffline(true));
  }, []);
  useEffect(() => {
    for (const job of jobs) if (job.status !== "running" && running.current.includes(job.id)) onJobEnded(job);
    running.current = jobs.filter((job) => job.status === "running").map((job) => job.id);
  }, [jobs]);

  const ended = jobs.filter((job) => job.status !== "running").map((job) => job.id);
  return { status, jobs, refresh, isOffline, version: JSON.stringify([status.latest, ended]) };
}
