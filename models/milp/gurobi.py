"""Solves a model with Gurobi. This module is imported only in the solver process."""

from collections.abc import Callable
from functools import cache
from math import inf
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy.sparse import csr_matrix

from phosplan.models.core.errors import SolverError
from phosplan.models.milp.messages import LicenceError, Matrix, SolveCallbacks, SolveRequest, SolverResult, StopReason

_LICENCE_ERRORS = (GRB.Error.NO_LICENSE, GRB.Error.SIZE_LIMIT_EXCEEDED)


def solve(request: SolveRequest, callbacks: SolveCallbacks) -> SolverResult:
    """Solve a model, and report each better solution and bound on the way."""
    try:
        with gp.Model(env=_environment()) as model:
            return _optimise(model, request, callbacks)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise LicenceError(f"its size-limited licence refuses a model of {request.matrix.size}") from None
        if error.errno in _LICENCE_ERRORS:
            raise LicenceError(f"it has no valid licence ({error})") from None
        raise SolverError(f"Gurobi failed: {error}") from None


@cache
def _environment() -> gp.Env:
    try:
        return gp.Env(params={"OutputFlag": 0})
    except gp.GurobiError as error:
        raise LicenceError(f"it has no valid licence ({error})") from None


def _optimise(model: gp.Model, request: SolveRequest, callbacks: SolveCallbacks) -> SolverResult:
    columns = _load(model, request.matrix)
    model.Params.TimeLimit = max(0.0, request.seconds)
    model.Params.MIPGap = request.gap
    model.Params.Seed = request.seed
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
    if model.Status in (GRB.NUMERIC, GRB.SUBOPTIMAL):
        return SolverResult(StopReason.CUT_SHORT)
    if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED):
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
