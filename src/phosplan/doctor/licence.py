"""Checks Gurobi's licence, by solving an empty model that is too large for the one in its pip package."""

from collections.abc import Iterator

import numpy as np

from phosplan.doctor.findings import Finding, Verdict
from phosplan.models.core.errors import SolverError
from phosplan.models.milp.messages import LicenceError, Matrix, StopReason
from phosplan.models.milp.solver import Solver

_VARIABLES = 2001
_SECONDS = 60


def check_licence() -> Iterator[Finding]:
    """Say whether Gurobi solves models of any size. A site needs no licence, so the lack of one is only a warning."""
    columns, none, starts = np.zeros(_VARIABLES), np.zeros(0), np.zeros(1, dtype=np.int32)
    empty = Matrix(columns, 0.0, columns, columns, columns > 0, none, none, starts, starts[:0], none)
    advice = "Check GRB_LICENSE_FILE, and that the licence server can be reached."
    try:
        with Solver("gurobi") as solver:
            answer = solver.solve(empty, _SECONDS)
    except LicenceError as refusal:
        cause = str(refusal).removesuffix(" Choose the solver highs or auto.")
        if "size-limited" in cause:  # the size of the empty model would mean nothing to the user
            cause = "Gurobi has only its size-limited licence, which is for small models and not for production."
        advice = "With the solver auto, HiGHS solves what Gurobi refuses. If you have a licence, set GRB_LICENSE_FILE."
        yield Finding("licence", Verdict.WARNING, cause, advice)
    except SolverError as error:
        yield Finding("licence", Verdict.UNKNOWN, str(error), advice)
    else:
        if answer.stop is StopReason.SOLVED:
            yield Finding("licence", Verdict.OK, "Gurobi's licence is valid, and is not the size-limited one.")
        else:
            yield Finding("licence", Verdict.UNKNOWN, f"Gurobi did not answer within {_SECONDS} s.", advice)
