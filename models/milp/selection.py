"""Chooses between Gurobi and HiGHS, by trying whether Gurobi's licence accepts a model of the needed size."""

from contextlib import ExitStack
from threading import Thread
from time import monotonic

import numpy as np

from phosplan.models.core.errors import SolverError
from phosplan.models.milp.messages import LicenceError, Matrix, ModelSize, SizeLimitError, SolveRequest
from phosplan.models.milp.process import SolverProcess
from phosplan.models.milp.solver import Solver

# One past what the licence in Gurobi's pip package takes.
_BEYOND_TRIAL = ModelSize(2001, 1)
_PROBE_SECONDS = 10.0
_TRIAL_NOTE = " It is the size-limited licence, which Gurobi allows for non-production use only."
# A licence in a file answers in far less than this.
_SLOW_SECONDS = 0.2

_last_licence_seconds = 0.0


def slow_licence_seconds() -> float:
    """Return how long Gurobi's licence took to answer when it was last asked, or 0 if it was quick or never asked."""
    return _last_licence_seconds if _last_licence_seconds >= _SLOW_SECONDS else 0.0


def start_solver(wanted: str, size: ModelSize, time_limit: float) -> tuple[Solver, str]:
    """Start the wanted solver, and return it with a sentence on why it was chosen. The caller closes it.

    `wanted` is auto, gurobi or highs. `size` is that of the model of the whole problem. `time_limit` is that of
    the user's whole command, of which the licence may take half.
    """
    if wanted == "highs":
        return Solver("highs"), "HiGHS was asked for."
    # A licence server that hangs must leave time to solve.
    deadline = monotonic() + min(_PROBE_SECONDS, time_limit / 2)
    with ExitStack() as unless_accepted:
        process = SolverProcess("gurobi")
        unless_accepted.callback(process.stop)
        try:
            refusal = _refusal(process, _BEYOND_TRIAL, deadline)
            if limited := isinstance(refusal, SizeLimitError):
                refusal = _refusal(process, size, deadline)
        except (TimeoutError, SolverError) as error:
            # The licence may yet come, and must then be given back. The solve does not wait for that.
            Thread(target=unless_accepted.pop_all().close).start()
            if wanted == "auto":
                return Solver("highs"), f"Gurobi's licence could not be checked. {error}"
            return Solver("gurobi"), "Gurobi was asked for."
        if refusal is None:
            # The process goes on to solve, since starting another takes longer than many a solve.
            unless_accepted.pop_all()
            solver = Solver("gurobi", fallback="highs" if wanted == "auto" else None, process=process)
            return solver, f"Gurobi's licence accepts the model.{_TRIAL_NOTE if limited else ''}"
    if wanted == "auto":
        return Solver("highs"), f"Gurobi cannot be used: {refusal}."
    advice = "Install a full licence" if limited else "Check the licence"
    raise LicenceError(f"Gurobi cannot be used: {refusal}. {advice}, or choose highs or auto.")


def _refusal(process: SolverProcess, size: ModelSize, deadline: float) -> LicenceError | None:
    """Return why the licence refuses an empty model of this size, or None if it accepts it."""
    global _last_licence_seconds
    columns, rows = np.zeros(max(size.variables, 1)), np.zeros(size.rows)
    starts, none = np.zeros(size.rows + 1, dtype=np.int32), np.zeros(0, dtype=np.int32)
    blank = Matrix(columns, 0.0, columns, columns, columns > 0, rows, rows, starts, none, np.zeros(0))
    process.send(SolveRequest(blank, _PROBE_SECONDS, gap=0.0, seed=0))
    try:
        answer = process.receive(max(deadline - monotonic(), 0.0))
    except LicenceError as refusal:
        return refusal
    if answer is None:
        raise TimeoutError("It did not answer in time.")
    _last_licence_seconds = answer.licence_seconds
    return None
