"""Re-optimises drafts, each in a process of its own."""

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

from phosplan.board.ledger import Draft, Ledger
from phosplan.board.plans import Plans, Published
from phosplan.flows.reoptimising import JOB_FILE, PROGRESS_FILE, RESULT_FILE
from phosplan.tasks import output_folder

_ALIVE, _LOG = "alive", "log"


class Jobs:
    def __init__(self, plans: Plans, ledger: Ledger, *, local: bool) -> None:
        self._plans, self._ledger, self._local = plans, ledger, local
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._lock = Lock()

    def start(self, base: Published, draft: Draft, time_limit: float) -> None:
        name = secrets.token_hex(8)
        job = {"run": str(base.run.folder), "steps": draft.steps, "plants": draft.plants, "time_limit": time_limit}
        with self._lock:
            self._ledger.update(draft, "re-optimise", f"{time_limit:g} s", job=name)
            (folder := self._folder(name)).mkdir(parents=True, mode=0o700)
            (folder / JOB_FILE).write_text(
                json.dumps(job | {"clock": self._plans.clock.isoformat(), "local": self._local}), encoding="utf-8"
            )
            command = [sys.executable, "-P", "-m", "phosplan.flows.reoptimising", str(folder)]
            # The process inherits the lock, so that a server that is started later can tell whether it still runs.
            with output_folder.lock_file(folder / _ALIVE) as lock, (folder / _LOG).open("wb") as log:
                self._processes[name] = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, pass_fds=[lock], start_new_session=True
                )

    def progress(self, user: str, planner: str) -> dict[str, Any]:
        """A result becomes a step of the draft when it is first asked for."""
        with self._lock:
            if (draft := self._ledger.draft(user, planner)) is None or draft.job is None:
                return {"running": False, "share": 1.0, "text": ""}
            folder = self._folder(draft.job)
            if _is_alive(folder) and not (folder / RESULT_FILE).exists():
                return {"running": True} | (_read(folder / PROGRESS_FILE) or {"share": 0.0, "text": "Starting"})
            text = self._take(
                draft, _read(folder / RESULT_FILE) or {"error": f"It ended with no result. {_last_line(folder / _LOG)}"}
            )
            self.stop(draft, wait=5)
            return {"running": False, "share": 1.0, "text": text}

    def _take(self, draft: Draft, result: dict[str, Any]) -> str:
        if "error" in result or not result["step"]["edits"]:
            return str(result.get("error", "No better plan was found."))
        # A solve can outlast a token, and its result is only part of a draft.
        steps, size = [*draft.steps, result["step"]], f"{len(result['step']['edits'])} rows"
        self._ledger.update(draft, "re-optimised", size, needs_tokens=False, steps=steps, job=None)
        return "The new plan is in your draft."

    def stop(self, draft: Draft, wait: float = 0) -> None:
        if draft.job:
            self._ledger.note(draft, job=None)
            if process := self._processes.pop(draft.job, None):
                _end(process, wait)
            shutil.rmtree(self._folder(draft.job), ignore_errors=True)

    def close(self) -> None:
        for process in self._processes.values():
            _end(process, 0)

    def _folder(self, name: str) -> Path:
        return self._plans.out / ".jobs" / name


def _end(process: subprocess.Popen[bytes], wait: float) -> None:
    for seconds, how in ((wait, signal.SIGINT), (5, signal.SIGKILL)):
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds)
            return
        with suppress(ProcessLookupError):
            os.killpg(process.pid, how)
    process.wait()


def _is_alive(folder: Path) -> bool:
    try:
        with output_folder.lock_file(folder / _ALIVE, wait=False):
            return False
    except OSError as error:
        return isinstance(error, BlockingIOError)


def _read(file: Path) -> dict[str, Any]:
    return dict(json.loads(file.read_text(encoding="utf-8"))) if file.exists() else {}


def _last_line(file: Path) -> str:
    return "".join(file.read_text(encoding="utf-8", errors="replace").splitlines()[-1:]) if file.exists() else ""
