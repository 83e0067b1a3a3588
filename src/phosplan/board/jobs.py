"""Starts, follows and stops the board's long tasks, such as a roll, each in a process of its own."""

import re
import shutil
import subprocess
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any, Literal

from phosplan.board.job_launcher import LOCK_FILE, LOG_FILE, JobLauncher
from phosplan.board.rights import RequestError
from phosplan.flows.jobs import JOB_FILE, PROGRESS_FILE, RESULT_FILE, JobFunction, read_json
from phosplan.tasks import output_folder
from phosplan.tasks.processes import end_process

MAX_RUNNING_JOBS = 4  # for each user
_KEPT_SECONDS = 7 * 24 * 3600
_CANCELLED_FILE = "cancelled"  # in a job's folder, it marks the job as cancelled


@dataclass(frozen=True)
class JobState:
    """Says what a job is, and how far it has come."""

    id: str
    user: str
    planner: str
    kind: str  # the name of its function
    title: str  # what it does, in a user's words
    page: str  # the address on the board at which its outcome is shown, such as "#/PLANNER/repairs"
    started: float  # in seconds since 1970
    status: Literal["running", "done", "failed", "cancelled"]
    share: float
    text: str  # its progress, its closing message, or why it has failed
    result: Mapping[str, Any]  # what its function has returned


class Jobs:
    """Keeps each job in a folder under `.jobs` in the output folder, for a week.

    The board and the job's process, `phosplan.flows.job_process`, exchange JSON files there. With `local`, that process
    does without Prefect.
    """

    def __init__(self, out: Path, *, local: bool) -> None:
        self._root = out / ".jobs"
        self._launcher = JobLauncher(self._root, local=local)
        self._processes: dict[str, subprocess.Popen[bytes]] = {}  # by the job's id
        self._lock = Lock()

    def keep_spare_process(self) -> None:
        """Start each job's process ahead of the job, so that the user need not wait for its imports."""
        self._launcher.keep_spare()

    def start(
        self, function: JobFunction, arguments: Mapping[str, Any], *, user: str, planner: str, title: str, page: str
    ) -> JobState:
        """Start a process that calls `function` with these JSON arguments. The caller has checked the user's rights."""
        job = {"user": user, "planner": planner, "kind": function.__name__, "title": title, "page": page}
        call = {"function": f"{function.__module__}:{function.__name__}", "arguments": arguments}
        with self._lock:
            jobs = self._read_jobs()
            self._remove_old_jobs(jobs)
            running = [name for name, each in jobs.items() if each["user"] == user and self._is_busy(name)]
            if len(running) >= MAX_RUNNING_JOBS:
                raise RequestError(409, f"You have {MAX_RUNNING_JOBS} tasks running. Wait for one, or cancel it.")
            launched = self._launcher.launch(job | call | {"started": time.time()})
            self._processes[launched.folder.name] = launched.process
        return self.require_job(user, launched.folder.name)

    def find_job(self, job_id: str) -> JobState | None:
        """Return the state of the job of this id, or None if there is none."""
        job = self._read_job(job_id)
        return self._read_state(job_id, job) if job else None

    def require_job(self, user: str, job_id: str) -> JobState:
        """Return the state of one of this user's jobs, or refuse with 404."""
        if (job := self.find_job(job_id)) is None or job.user != user:
            raise RequestError(404, "There is no such task.")
        return job

    def list_jobs(self, user: str, limit: int) -> list[JobState]:
        """Return this user's newest jobs, newest first. Only their results are read, since a result can be large."""
        own = [(job_id, job) for job_id, job in self._read_jobs().items() if job["user"] == user]
        own.sort(key=lambda each: -each[1]["started"])
        return [self._read_state(job_id, job) for job_id, job in own[:limit]]

    def read_file(self, job_id: str, name: str) -> dict[str, Any]:
        """Return a JSON file that a job has written to its folder, or an empty dictionary if there is none."""
        return read_json(self._root / job_id / name)

    def cancel(self, job_id: str, wait_seconds: float = 0) -> None:
        """End a job's process. It first gets `wait_seconds` to end by itself."""
        if process := self._processes.pop(job_id, None):
            (self._root / job_id / _CANCELLED_FILE).touch()
            end_process(process, wait_seconds)

    def remove(self, job_id: str, wait_seconds: float = 0) -> None:
        """End a job's process, and remove all trace of the job."""
        self.cancel(job_id, wait_seconds)
        shutil.rmtree(self._root / job_id, ignore_errors=True)

    def close(self) -> None:
        """End the processes of all jobs, because the server is shutting down."""
        self._launcher.close()
        for process in self._processes.values():
            end_process(process, 0)

    def _read_job(self, job_id: str) -> dict[str, Any] | None:
        """Return what was written about a job at its start, or None if there is no such job."""
        job = read_json(self._root / job_id / JOB_FILE) if re.fullmatch(r"[0-9a-f]+", job_id) else {}
        return job if "user" in job else None

    def _read_jobs(self) -> dict[str, dict[str, Any]]:
        return {folder.name: job for folder in self._root.glob("*") if (job := self._read_job(folder.name))}

    def _read_state(self, job_id: str, job: Mapping[str, Any]) -> JobState:
        about = {name: job[name] for name in ("user", "planner", "kind", "title", "page", "started")}
        # Whether it runs is tested first, since the process may write its result and end at any moment.
        outcome = _read_outcome(self._root / job_id, is_running=self._is_running(job_id))
        return JobState(id=job_id, **about, **outcome)

    def _remove_old_jobs(self, jobs: Mapping[str, Mapping[str, Any]]) -> None:
        self._processes = {job_id: each for job_id, each in self._processes.items() if each.poll() is None}
        for job_id, job in jobs.items():
            if job["started"] < time.time() - _KEPT_SECONDS and not self._is_busy(job_id):
                self.remove(job_id)
        # A spare process that was killed has left a folder with no job.
        for folder in (each for each in self._root.glob("*") if each.name not in jobs):
            with suppress(OSError):
                if folder.stat().st_mtime < time.time() - _KEPT_SECONDS and not _is_locked(folder):
                    shutil.rmtree(folder)

    def _is_busy(self, job_id: str) -> bool:
        """Return whether a job's process runs and has not yet written its result."""
        return not (self._root / job_id / RESULT_FILE).exists() and self._is_running(job_id)

    def _is_running(self, job_id: str) -> bool:
        """Return whether a job's process runs. Where it cannot inherit the lock, only its own server can tell."""
        process = self._processes.get(job_id)
        return _is_locked(self._root / job_id) or (process is not None and process.poll() is None)


def _read_outcome(folder: Path, *, is_running: bool) -> dict[str, Any]:
    """Return a job's `status`, `share`, `text` and `result`."""
    result = read_json(folder / RESULT_FILE)
    ended = {"share": 1.0, "result": result}
    if (folder / RESULT_FILE).exists():
        status = "failed" if "error" in result else "done"
        return ended | {"status": status, "text": result.get("error", result.get("text", ""))}
    if is_running:
        progress = read_json(folder / PROGRESS_FILE) or {"share": 0.0, "text": "Starting"}
        return progress | {"status": "running", "result": {}}
    if (folder / _CANCELLED_FILE).exists():
        return ended | {"status": "cancelled", "text": "It was cancelled."}
    return ended | {"status": "failed", "text": f"It ended with no result. {_last_line(folder / LOG_FILE)}"}


def _is_locked(folder: Path) -> bool:
    """Return whether the job's process still holds the lock in its folder."""
    try:
        with output_folder.lock_file(folder / LOCK_FILE, wait=False):
            return False
    except OSError as error:
        return isinstance(error, BlockingIOError)


def _last_line(file: Path) -> str:
    return "".join(file.read_text(encoding="utf-8", errors="replace").splitlines()[-1:]) if file.exists() else ""
