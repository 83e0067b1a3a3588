"""Re-optimises drafts in the background, each in a process of its own."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from threading import Lock
from typing import Any

from phosplan.board.draft_store import DraftStore, StoredDraft
from phosplan.board.plan_cache import PlanCache, PublishedPlan
from phosplan.flows.reoptimising import JOB_FILE, PROGRESS_FILE, RESULT_FILE
from phosplan.tasks import output_folder

# In a job's folder: the file that its process keeps locked while it runs, and its output.
_LOCK_FILE, _LOG_FILE = "alive", "log"


class ReoptimisationJobs:
    """Starts, follows and stops the processes that re-optimise drafts.

    Each job has a folder under `.jobs` in the output folder, in which it exchanges JSON files with its process,
    `phosplan.flows.reoptimising`. With `local`, that process does without Prefect.
    """

    def __init__(self, plans: PlanCache, store: DraftStore, *, local: bool) -> None:
        self._plans, self._store, self._local = plans, store, local
        self._processes: dict[str, subprocess.Popen[bytes]] = {}  # by the job's id
        self._lock = Lock()

    def start(self, base: PublishedPlan, draft: StoredDraft, time_limit: float) -> None:
        """Mark the draft as busy, and start a process that re-optimises it on `base` for `time_limit` seconds."""
        job_id = secrets.token_hex(8)
        job = {"run": str(base.run.folder), "steps": draft.steps, "plants": draft.plants, "time_limit": time_limit}
        with self._lock:
            self._store.update_draft(draft, "re-optimise", f"{time_limit:g} s", job=job_id)
            (folder := self._job_folder(job_id)).mkdir(parents=True, mode=0o700)
            (folder / JOB_FILE).write_text(
                json.dumps(job | {"clock": self._plans.clock.isoformat(), "local": self._local}), encoding="utf-8"
            )
            command = [sys.executable, "-P", "-m", "phosplan.flows.reoptimising", str(folder)]
            # The process inherits the lock, so that a server that is started later can tell whether it still runs.
            with output_folder.lock_file(folder / _LOCK_FILE) as lock, (folder / _LOG_FILE).open("wb") as log:
                self._processes[job_id] = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, pass_fds=[lock], start_new_session=True
                )

    def poll(self, user: str, planner: str) -> dict[str, Any]:
        """Return whether the job of the user's draft is `running`, the `share` that is done, and a `text` to show.

        The first call after the job has ended adds its result to the draft, as one more step.
        """
        with self._lock:
            if (draft := self._store.find_draft(user, planner)) is None or draft.job is None:
                return {"running": False, "share": 1.0, "text": ""}
            folder = self._job_folder(draft.job)
            if _is_running(folder) and not (folder / RESULT_FILE).exists():
                return {"running": True} | (_read_json(folder / PROGRESS_FILE) or {"share": 0.0, "text": "Starting"})
            if not (result := _read_json(folder / RESULT_FILE)):
                result = {"error": f"It ended with no result. {_last_line(folder / _LOG_FILE)}"}
            text = self._add_result_to_draft(draft, result)
            self.stop(draft, wait_seconds=5)
            return {"running": False, "share": 1.0, "text": text}

    def _add_result_to_draft(self, draft: StoredDraft, result: dict[str, Any]) -> str:
        """Append the job's step to the draft if it changes anything, and return the message for the user."""
        if "error" in result or not result["step"]["edits"]:
            return str(result.get("error", "No better plan was found."))
        # No token is needed: a solve can outlast one, and publishing the draft will need it anyway.
        steps, size = [*draft.steps, result["step"]], f"{len(result['step']['edits'])} rows"
        self._store.update_draft(draft, "re-optimised", size, needs_tokens=False, steps=steps, job=None)
        return "The new plan is in your draft."

    def stop(self, draft: StoredDraft, wait_seconds: float = 0) -> None:
        """End the draft's job, if it has one, and remove its folder. It first gets `wait_seconds` to end by itself."""
        if draft.job:
            self._store.set_state(draft, job=None)
            if process := self._processes.pop(draft.job, None):
                _end_process(process, wait_seconds)
            shutil.rmtree(self._job_folder(draft.job), ignore_errors=True)

    def close(self) -> None:
        """End the processes of all jobs, because the server is shutting down."""
        for process in self._processes.values():
            _end_process(process, 0)

    def _job_folder(self, job_id: str) -> Path:
        return self._plans.out / ".jobs" / job_id


def _end_process(process: subprocess.Popen[bytes], wait_seconds: float) -> None:
    """Wait for the process to end, then interrupt its group, and kill the group if that takes over five seconds."""
    for seconds, stop_signal in ((wait_seconds, signal.SIGINT), (5, signal.SIGKILL)):
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds)
            return
        with suppress(ProcessLookupError):
            os.killpg(process.pid, stop_signal)
    process.wait()


def _is_running(folder: Path) -> bool:
    """Return whether the job's process still holds the lock in its folder."""
    try:
        with output_folder.lock_file(folder / _LOCK_FILE, wait=False):
            return False
    except OSError as error:
        return isinstance(error, BlockingIOError)


def _read_json(file: Path) -> dict[str, Any]:
    """Return the content of a JSON file, or an empty dictionary if there is no such file."""
    return dict(json.loads(file.read_text(encoding="utf-8"))) if file.exists() else {}


def _last_line(file: Path) -> str:
    return "".join(file.read_text(encoding="utf-8", errors="replace").splitlines()[-1:]) if file.exists() else ""
