"""Solves a model with Gurobi. This module is imported only in the solver process."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import inf
from time import monotonic
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_matrix

from phosplan.models.core.cores import usable_cores
from phosplan.models.core.errors import SolverError
from phosplan.models.milp.messages import (
    LicenceError,
    Matrix,
    SizeLimitError,
    SolveCallbacks,
    SolveRequest,
    SolverResult,
    StopReason,
)

_SERVER_ERRORS = (GRB.Error.NETWORK, GRB.Error.JOB_REJECTED, GRB.Error.CLOUD, GRB.Error.CSWORKER)
# A site may set any of these limits in gurobi.env. Each leaves the best solution and a valid bound.
_LIMITS = (
    GRB.TIME_LIMIT,
    GRB.INTERRUPTED,
    GRB.NODE_LIMIT,
    GRB.ITERATION_LIMIT,
    GRB.SOLUTION_LIMIT,
    GRB.USER_OBJ_LIMIT,
    GRB.WORK_LIMIT,
    GRB.MEM_LIMIT,
)
_MAX_THREADS = 32  # Gurobi takes no more by itself


def solve(request: SolveRequest, callbacks: SolveCallbacks) -> SolverResult:
    """Solve a model, and report each better solution and bound on the way."""
    environment, licence_seconds = _take_licence()
    has_solution = False

    def report(news: SolverResult) -> None:
        nonlocal has_solution
        has_solution |= news.values is not None
        callbacks.report(news)

    try:
        with gp.Model(env=environment) as model:
            result = _optimise(model, request, replace(callbacks, report=report))
    except gp.GurobiError as error:
        # MemLimit raises, and the model is then of no use. The caller already has each solution that was reported.
        if error.errno != GRB.Error.OUT_OF_MEMORY or not has_solution:
            raise _translate_error(error, request.matrix) from None
        result = SolverResult(StopReason.CUT_SHORT)
    return replace(result, licence_seconds=licence_seconds)


def release_licence() -> None:
    """Dispose of the environment, if there is one, which gives its token back at once."""
    if _take_licence.cache_info().currsize:
        _take_licence()[0].dispose()
        _take_licence.cache_clear()


@cache
def _take_licence() -> tuple[gp.Env, float]:
    """Start this process's environment, and return it with the seconds that this took."""
    started = monotonic()
    try:
        return gp.Env(params={"OutputFlag": 0}), monotonic() - started
    except gp.GurobiError as error:
        raise _licence_error(error) from None


def _licence_error(error: gp.GurobiError) -> LicenceError:
    cause = "its server failed or cannot be reached" if error.errno in _SERVER_ERRORS else "it has no valid licence"
    return LicenceError(f"{cause} ({error})")


def _translate_error(error: gp.GurobiError, matrix: Matrix) -> SolverError:
    if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
        return SizeLimitError(f"its size-limited licence refuses a model of {matrix.size}")
    if error.errno in (GRB.Error.NO_LICENSE, *_SERVER_ERRORS):
        return _licence_error(error)
    return SolverError(f"Gurobi failed: {error}")


def _optimise(model: gp.Model, request: SolveRequest, callbacks: SolveCallbacks) -> SolverResult:
    columns = _load(model, request.matrix)
    model.Params.TimeLimit = max(0.0, request.seconds)
    model.Params.MIPGap = request.gap
    # This is the default. With a wider one from gurobi.env, Gurobi would call a model solved that is not.
    model.Params.MIPGapAbs = 1e-10
    model.Params.Seed = min(request.seed, GRB.MAXINT)
    if model.Params.Threads == 0:  # gurobi.env has not set it
        # A second solver or a search runs beside this one. Gurobi itself would count all the machine's cores.
        model.Params.Threads = min(max(usable_cores() // 2, 1), _MAX_THREADS)
    # At the default, 1e-5, a choice that is not taken can still carry a tenth of a tonne.
    model.Params.IntFeasTol = 1e-8
    if request.start:
        start = np.full(request.matrix.size.variables, GRB.UNDEFINED)
        start[list(request.start)] = list(request.start.values())
        columns.setAttr("Start", start)
    model.optimize(_progress_callback(columns, callbacks))
    if model.Status == GRB.INF_OR_UNBD:
        model.Params.DualReductions = 0
        model.Params.TimeLimit = max(0.0, request.seconds - model.Runtime)
        model.optimize(_progress_callback(columns, callbacks))
    return _result(model, columns)


def _load(model: gp.Model, matrix: Matrix) -> gp.MVar:
    kinds = np.where(matrix.integer, GRB.INTEGER, GRB.CONTINUOUS)
    columns = model.addMVar(matrix.size.variables, lb=matrix.lower, ub=matrix.upper, obj=matrix.cost, vtype=kinds)
    model.ObjCon = matrix.offset
    shape = (matrix.size.rows, matrix.size.variables)
    rows = csr_matrix((matrix.coefficients, matrix.columns, matrix.row_starts), shape=shape)
    equal = matrix.row_lower == matrix.row_upper
    sides = (
        (equal, GRB.EQUAL, matrix.row_lower),
        (~equal & (matrix.row_lower > -inf), GRB.GREATER_EQUAL, matrix.row_lower),
        (~equal & (matrix.row_upper < inf), GRB.LESS_EQUAL, matrix.row_upper),
    )
    for chosen, sense, side in sides:
        if chosen.any():
            model.addMConstr(rows[chosen], columns, sense, side[chosen])
    return columns


def _progress_callback(columns: gp.MVar, callbacks: SolveCallbacks) -> Callable[[gp.Model, int], None]:
    reported = -inf

    def follow(model: Any, where: int) -> None:
        nonlocal reported
        if where == GRB.Callback.MIPSOL:
            objective = model.cbGet(GRB.Callback.MIPSOL_OBJ)
            callbacks.report(SolverResult(objective=objective, values=model.cbGetSolution(columns)))
        elif where == GRB.Callback.MIP and reported < (bound := _finite(model.cbGet(GRB.Callback.MIP_OBJBND))):
            reported = bound
            callbacks.report(SolverResult(bound=bound))
        if callbacks.interrupted.is_set():
            model.terminate()

    return follow


def _finite(bound: float) -> float:
    return bound if abs(bound) < GRB.INFINITY else -inf


def _result(model: gp.Model, columns: gp.MVar) -> SolverResult:
    if model.Status == GRB.INFEASIBLE:
        return SolverResult(StopReason.INFEASIBLE, bound=inf)
    if model.Status in (GRB.NUMERIC, GRB.SUBOPTIMAL, GRB.CUTOFF):
        return SolverResult(StopReason.CUT_SHORT)
    if model.Status not in (GRB.OPTIMAL, *_LIMITS):
        raise SolverError(f"Gurobi stopped with the status {model.Status}.")
    stop = StopReason.SOLVED if model.Status == GRB.OPTIMAL else StopReason.CUT_SHORT
    if not model.IsMIP and stop is StopReason.CUT_SHORT:
        return SolverResult(stop)
    bound = _finite(model.ObjBound) if model.IsMIP else model.ObjVal
    return (
        SolverResult(stop, model.ObjVal, bound, np.array(columns.X))
        if model.SolCount
        else SolverResult(stop, bound=bound)
    )
