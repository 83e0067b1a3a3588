"""Starts and stops the child processes of `serve`, and writes their output to one rotating log."""

import logging
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread
from typing import IO

from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.logs import MAX_LOG_BYTES, open_rotating_log

_START_SECONDS = 180
_STOP_SECONDS = 20
_PREFECT = "phosplan.serving.prefect_command"

Process = subprocess.Popen[bytes]


class ProcessLauncher:
    """Starts Prefect's commands and the board as child processes, which share one environment and one log file."""

    def __init__(self, log: Path, environment: dict[str, str], max_log_bytes: int = MAX_LOG_BYTES) -> None:
        self.log = log
        self._environment = environment
        self._handler = open_rotating_log(log, max_log_bytes)

    def write_log(self, text: str) -> None:
        """Add a line to the log."""
        self._handler.handle(logging.makeLogRecord({"msg": text}))

    @contextmanager
    def start_process(self, *arguments: str, program: str = _PREFECT) -> Iterator[Process]:
        """Run `python -m PROGRAM ARGUMENTS` for the length of the block, and stop it afterwards."""
        process = self._open(program, arguments)
        copying = Thread(target=self._copy_to_log, args=[process.stdout], daemon=True)
        copying.start()
        try:
            yield process
        finally:
            _stop_process(process)
            copying.join(1)  # a process that it has started may still hold the pipe

    def run_process(self, *arguments: str) -> str | None:
        """Run one of Prefect's commands to its end. Return what it has printed, or None if it has failed."""
        process = self._open(_PREFECT, arguments)
        try:
            printed = process.communicate()[0].decode(errors="replace")
        finally:
            _stop_process(process)
        self.write_log(printed)
        return None if process.returncode else printed

    def wait_until(self, condition: Callable[[], bool], seconds: float = _START_SECONDS, **processes: Process) -> None:
        """Poll until the condition holds. Raise if the time runs out, or if one of the named processes ends."""
        deadline = time.monotonic() + seconds
        while not condition():
            self._require_running(processes)
            if time.monotonic() > deadline:
                raise PhosplanError(f"The services did not start within {seconds:g} s; see {self.log}.")
            time.sleep(0.25)

    def watch(self, meanwhile: Callable[[], None], **processes: Process) -> None:
        """Call a function again and again, and raise as soon as one of the named processes ends."""
        while True:
            self._require_running(processes)
            meanwhile()
            time.sleep(0.25)

    def _require_running(self, processes: dict[str, Process]) -> None:
        for name, process in processes.items():
            if process.poll() is not None:
                raise PhosplanError(f"The {name} ended with status {process.returncode}; see {self.log}.")

    def _open(self, program: str, arguments: tuple[str, ...]) -> Process:
        # In a session of its own, Ctrl-C does not reach it, so the worker can be stopped before its server.
        return subprocess.Popen(
            [sys.executable, "-P", "-m", program, *arguments],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )

    def _copy_to_log(self, output: IO[bytes]) -> None:
        with output:
            for line in output:
                self.write_log(line.decode(errors="replace").rstrip())


def _stop_process(process: Process) -> None:
    """Ask a process to end, wait for it, and then kill it. Whatever it leaves is found by its mark, in `orphans`."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.wait(_STOP_SECONDS)
    process.kill()  # unlike a signal to its group, this cannot reach a process that has since got the same id
    process.wait()
