"""Picks the back end, and says why."""

from dataclasses import dataclass

import numpy as np

from phosplan.models.milp.messages import LicenceError, Matrix, Request, Size
from phosplan.models.milp.process import SolverProcess
from phosplan.models.milp.solver import Solver

# One past what the licence in Gurobi's pip package takes.
_BEYOND_TRIAL = Size(2001, 1)
_TRIAL_NOTE = " It is the size-limited licence, which Gurobi allows for non-production use only."


@dataclass(frozen=True)
class Choice:
    backend: str
    reason: str
    fallback: str | None = None

    def start(self) -> Solver:
        return Solver(self.backend, fallback=self.fallback)


def choose(wanted: str, size: Size, seconds: float) -> Choice:
    """`wanted` is auto, gurobi or highs; `size` is that of the whole problem's model."""
    if wanted == "highs":
        return Choice("highs", "HiGHS was asked for.")
    process = SolverProcess("gurobi")
    try:
        limited = _refusal(process, _BEYOND_TRIAL, seconds) is not None
        refusal = _refusal(process, size, seconds) if limited else None
    except TimeoutError:
        limited, refusal = True, f"its licence check did not answer within {seconds:g} s"
    finally:
        process.kill()
    note = _TRIAL_NOTE if limited else ""
    if refusal is None:
        return Choice("gurobi", f"Gurobi's licence accepts the model.{note}", "highs" if wanted == "auto" else None)
    if wanted == "auto":
        return Choice("highs", f"Gurobi cannot be used: {refusal}.")
    raise LicenceError(f"Gurobi cannot be used: {refusal}. Install a full licence, or choose highs or auto.")


def _refusal(process: SolverProcess, size: Size, seconds: float) -> str | None:
    """Why the licence refuses a blank model of this size, if it does."""
    columns, rows = np.zeros(max(size.variables, 1)), np.zeros(size.rows)
    starts, none = np.zeros(size.rows + 1, dtype=np.int32), np.zeros(0, dtype=np.int32)
    blank = Matrix(columns, 0.0, columns, columns, columns > 0, rows, rows, starts, none, np.zeros(0))
    process.send(Request(blank, seconds, gap=0.0, seed=0))
    try:
        if process.receive(seconds) is None:
            raise TimeoutError
    except LicenceError as refusal:
        return str(refusal)
    return None
