"""Lets one solver process serve many solves, since starting it takes longer than solving a test's small case.

The solvers are the real ones, in their real processes. One that is stopped in the middle of a solve is still ended.
"""

import atexit
import os
from contextlib import contextmanager
from threading import Lock
from unittest.mock import patch

from phosplan.models.core.errors import SolverError
from phosplan.models.milp import selection, solver
from phosplan.models.milp.process import SolverProcess

_MAX_IDLE = 6
_idle = []  # pairs of the environment in which a process was started, and that process; the newest is last
_idle_lock = Lock()


def read_environment():
    """Return the environment that a new process would get, without the name of the running test."""
    return {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}


class BorrowedProcess:
    """Acts as a `SolverProcess`. When it is stopped between two solves, its process is kept for the next borrower."""

    def __init__(self, backend):
        self.backend, self._environment = backend, read_environment()
        self._process = _take_idle(backend, self._environment) or SolverProcess(backend)
        self._is_solving = self._is_stopped = False
        self._lock = Lock()

    def send(self, request):
        with self._lock:
            if not self._is_stopped:
                self._is_solving |= request is not None
                self._process.send(request)

    def receive(self, seconds):
        if self._is_stopped:
            raise SolverError(f"The {self.backend} process was stopped.")
        try:
            result = self._process.receive(seconds)
        except SolverError:
            self._is_solving = False
            raise
        if result is not None and result.stop is not None:
            self._is_solving = False
        return result

    def stop(self):
        with self._lock:
            if self._is_stopped:
                return
            self._is_stopped = True
        if self._is_solving:
            self._process.stop()
        else:
            with _idle_lock:
                _idle.append((self._environment, self._process))
            _stop_idle(keep=_MAX_IDLE)


def _take_idle(backend, environment):
    with _idle_lock:
        for at, (started_in, process) in reversed([*enumerate(_idle)]):
            if (process.backend, started_in) == (backend, environment) and process._process.poll() is None:
                return _idle.pop(at)[1]
    return None


def _stop_idle(keep=0):
    with _idle_lock:
        while len(_idle) > keep:
            _idle.pop(0)[1].stop()


def reuse_solver_processes():
    """From now on, let the solves of this process borrow their solver processes."""
    solver.SolverProcess = selection.SolverProcess = BorrowedProcess
    atexit.register(_stop_idle)


@contextmanager
def starting_new_processes():
    """Within the block, each solver starts and ends its own process, as it does outside the tests."""
    _stop_idle()
    with patch.object(solver, "SolverProcess", SolverProcess), patch.object(selection, "SolverProcess", SolverProcess):
        yield
