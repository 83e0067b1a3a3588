"""Starts the processes of the board's jobs, and can keep one ready, so that the next job need not wait for imports."""

import logging
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from threading import Lock, Thread
from typing import Any

from phosplan.flows.environment import find_prefect_secret
from phosplan.flows.jobs import JOB_FILE, write_json
from phosplan.models.core.errors import PhosplanError
from phosplan.tasks import output_folder
from phosplan.tasks.file_modes import create_output_folder
from phosplan.tasks.processes import detached_options

# In a job's folder: the file that its process keeps locked while it runs, and its output.
LOCK_FILE, LOG_FILE = "alive", "log"
# The imports of the next spare process would slow a job's first steps, and the showing of its result. So it is started
# only after a pause, which begins when the job ends or has run for _JOB_SECONDS.
_JOB_SECONDS, _PAUSE_SECONDS = 20, 2


def _read_setup() -> tuple[str, str | None]:
    """Return what a process reads only at its start, and what may change while it waits for a job."""
    return version("phosplan"), find_prefect_secret()


@dataclass(frozen=True)
class JobProcess:
    """A process of `phosplan.flows.job_process`, and its folder, whose name is the id of the job that it gets."""

    folder: Path
    process: subprocess.Popen[bytes]
    setup: tuple[str, str | None] = field(repr=False)  # phosplan's version and Prefect's login when it was started

    def is_usable(self) -> bool:
        """Return whether it still runs and has its folder, and neither phosplan nor Prefect's login has changed."""
        return self.process.poll() is None and self.folder.exists() and self.setup == _read_setup()

    def hand_over(self, job: dict[str, Any]) -> None:
        """Give the process its job."""
        assert self.process.stdin
        with self.process.stdin:
            write_json(self.folder / JOB_FILE, job)

    def discard(self) -> None:
        """End a process that has got no job, and remove its folder."""
        with self.process:  # this closes the pipe, and waits
            self.process.kill()
        shutil.rmtree(self.folder, ignore_errors=True)


class JobLauncher:
    """Gives each job a new process of its own. After `keep_spare`, one such process is started ahead of its job."""

    def __init__(self, root: Path, *, local: bool) -> None:
        self._root, self._local = root, local
        self._keeps_spare = False
        self._spare: JobProcess | None = None
        self._lock = Lock()

    def keep_spare(self) -> None:
        """Start a spare process that does its imports and waits for a job, and another whenever a job takes it."""
        self._keeps_spare = True
        self._start_spare()

    def launch(self, job: dict[str, Any]) -> JobProcess:
        """Hand a job to the spare process or, if there is none, to a new one."""
        launched = self._take_spare() or self._start_process()
        launched.hand_over(job)
        if self._keeps_spare:
            Thread(target=self._replace_spare, args=[launched.process], daemon=True).start()
        return launched

    def close(self) -> None:
        """End the spare process, and start no other."""
        self._keeps_spare = False
        if spare := self._take_spare():
            spare.discard()

    def _take_spare(self) -> JobProcess | None:
        """Return the spare process, if there is one that can still be used."""
        with self._lock:
            spare, self._spare = self._spare, None
        if spare and not spare.is_usable():
            spare.discard()
            return None
        return spare

    def _replace_spare(self, busy: subprocess.Popen[bytes]) -> None:
        with suppress(subprocess.TimeoutExpired):
            busy.wait(_JOB_SECONDS)
        time.sleep(_PAUSE_SECONDS)
        self._start_spare()

    def _start_spare(self) -> None:
        with self._lock:
            try:
                if self._keeps_spare and self._spare is None:
                    self._spare = self._start_process()
            except (OSError, PhosplanError) as error:  # the plans can be shown all the same
                logging.getLogger(__name__).warning("No process could be started for the next task: %s", error)

    def _start_process(self) -> JobProcess:
        setup = _read_setup()
        create_output_folder(self._root.parent)
        self._root.mkdir(mode=0o700, exist_ok=True)
        (folder := self._root / secrets.token_hex(8)).mkdir(mode=0o700)
        command = [sys.executable, "-P", "-m", "phosplan.flows.job_process", str(folder), *["--local"] * self._local]
        # The process inherits the lock, so that a server that is started later can tell whether it still runs.
        with output_folder.lock_file(folder / LOCK_FILE) as lock, (folder / LOG_FILE).open("wb") as log:
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, **detached_options(lock))
        return JobProcess(folder, process, setup)
