"""Solves models with Gurobi or HiGHS, and keeps to the time limit whatever the solver does."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf
from threading import Lock
from time import monotonic
from typing import Self

import numpy as np

from phosplan.models.core.errors import SolverError
from phosplan.models.milp.messages import LicenceError, Matrix, SolveRequest, SolverResult, StopReason
from phosplan.models.milp.process import SolverProcess

# Called with the best answer so far, at least every _POLL seconds. True stops the solve.
Watch = Callable[[SolverResult], bool]

_POLL = 0.05
# How long a solver that was told to stop may take to do so, before it is killed.
_GRACE = 0.25
# The solvers take seeds from 0 up to this, and any other whole number is wrapped into that range.
_SEEDS = 2**31


class Solver:
    """Solves one model at a time in a child process. Any thread may close it; every solve after that is cut short."""

    def __init__(self, backend: str, *, fallback: str | None = None, process: SolverProcess | None = None) -> None:
        """`fallback` is the back end that takes over if the licence refuses a model, or its server fails.

        If `process` is given, it is an idle process, which this solver then owns.
        """
        self.backend = backend
        self.fallback_note = ""  # once the fallback has taken over, a sentence that says why
        self._fallback = fallback
        self._lock = Lock()
        self._closed = False
        self._process: SolverProcess | None = process or SolverProcess(backend)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def clone(self) -> "Solver":
        """Start another solver with the same back end, which can solve at the same time."""
        return Solver(self.backend, fallback=self._fallback)

    def close(self) -> None:
        """End the child process, and let no later solve start one."""
        self._closed = True
        self._stop_process()

    def solve(
        self,
        matrix: Matrix,
        seconds: float,
        *,
        gap: float = 1e-4,
        seed: int = 0,
        start: Mapping[int, float] | None = None,
        watch: Watch = lambda _: False,
        proof: bool = True,
        dive_below: float | None = None,
    ) -> SolverResult:
        """Minimise for at most this many seconds, or until the relative gap is reached, and return the best result.

        `start` gives a first solution by column, and may leave columns out. `proof=False` is for a heuristic step,
        whose verdict of infeasible need not be confirmed. Such a step may give `dive_below`, a cost to beat. HiGHS then
        begins with a dive (see `highs_dive`), and may stop after it, with no bound.
        """
        if not matrix.size.variables:
            return _without_variables(matrix)
        deadline = monotonic() + seconds
        request = SolveRequest(matrix, seconds, gap, seed % _SEEDS, start or {}, proof, dive_below)
        best = SolverResult()

        def remember(so_far: SolverResult) -> bool:
            nonlocal best
            best = so_far
            return watch(so_far)

        try:
            return self._follow(request, deadline, remember, best)
        except LicenceError as refusal:
            if self._fallback is None:
                raise LicenceError(f"Gurobi cannot be used: {refusal}. Choose the solver highs or auto.") from None
            self.fallback_note = f"HiGHS took over from Gurobi during the solve: {refusal}."
        self._stop_process()
        self.backend, self._fallback = self._fallback, None
        return self._follow(replace(request, seconds=deadline - monotonic()), deadline, watch, best)

    def _follow(self, request: SolveRequest, deadline: float, watch: Watch, best: SolverResult) -> SolverResult:
        """Send a request, and improve on `best` until the solver stops. Kill it if it does not stop when told to."""
        kill_at = inf
        process = self._running() if request.seconds > 0 else None
        if process is None:
            return replace(best, stop=StopReason.CUT_SHORT)
        process.send(request)
        while best.stop is None:
            best = best.updated(self._receive(process))
            enough = watch(best) or monotonic() >= deadline
            if best.stop is None and enough and kill_at == inf:
                process.send(None)
                kill_at = monotonic() + _GRACE
            elif best.stop is None and monotonic() >= kill_at:
                self._stop_process()
                return replace(best, stop=StopReason.CUT_SHORT)
        return best

    def _receive(self, process: SolverProcess) -> SolverResult:
        try:
            return process.receive(_POLL) or SolverResult()
        except SolverError:
            self._stop_process()
            if self._closed:
                return SolverResult(StopReason.CUT_SHORT)
            raise

    def _running(self) -> SolverProcess | None:
        with self._lock:
            if self._process is None and not self._closed:
                self._process = SolverProcess(self.backend)
            return self._process

    def _stop_process(self) -> None:
        with self._lock:
            if self._process is not None:
                self._process.stop()
                self._process = None


def _without_variables(matrix: Matrix) -> SolverResult:
    if (matrix.row_lower > 0).any() or (matrix.row_upper < 0).any():
        return SolverResult(StopReason.INFEASIBLE, bound=inf)
    return SolverResult(StopReason.SOLVED, matrix.offset, matrix.offset, np.zeros(0))
