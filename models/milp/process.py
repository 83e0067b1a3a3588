"""Starts a solver in a child process, and exchanges messages with it."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, cast

from phosplan.models.core.errors import SolverError
from phosplan.models.milp.messages import SolveRequest, SolverResult

# How long Gurobi may take to stop and to give its licence back, before it is killed.
_RELEASE_SECONDS = 2.0


class SolverProcess:
    """A child process that solves. Sending and receiving never block on it, so it cannot hang the caller."""

    def __init__(self, backend: str) -> None:
        self.backend = backend
        self._may_hold_licence = False
        # Not multiprocessing: that would import, and so rerun, a user's script. -P keeps the working
        # directory off the import path.
        command = [sys.executable, "-P", "-m", "phosplan.models.milp.worker", backend]
        # NumPy only carries the model there, and its idle threads would spin for nearly as long as the start takes.
        environment = {"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ)
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        self._outbox: SimpleQueue[bytes] = SimpleQueue()
        self._inbox: SimpleQueue[SolverResult | SolverError] = SimpleQueue()
        Thread(target=self._write, daemon=True).start()
        Thread(target=self._read, daemon=True).start()

    def send(self, request: SolveRequest | None) -> None:
        """Start a solve, or interrupt the current one if the request is None."""
        self._may_hold_licence = self.backend == "gurobi"
        self._outbox.put(pickle.dumps(request))

    def receive(self, seconds: float) -> SolverResult | None:
        """Return the next result, or None if there is none in time. An error in the process is raised here."""
        try:
            message = self._inbox.get(timeout=seconds)
        except Empty:
            return None
        if isinstance(message, SolverError):
            raise message
        return message

    def stop(self) -> None:
        """End the process, and wait until it has gone. One that may hold a licence gets time to give it back."""
        if self._may_hold_licence:
            self._outbox.put(b"")  # this closes its input
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_RELEASE_SECONDS)
        self._process.kill()
        self._process.wait()

    def _write(self) -> None:
        with suppress(OSError), cast(IO[bytes], self._process.stdin) as pipe:
            while message := self._outbox.get():
                pipe.write(message)
                pipe.flush()

    def _read(self) -> None:
        with suppress(EOFError, pickle.UnpicklingError), cast(IO[bytes], self._process.stdout) as pipe:
            while True:
                self._inbox.put(pickle.load(pipe))
        self._outbox.put(b"")
        self._inbox.put(SolverError(f"The {self.backend} process ended with status {self._process.wait()}."))
