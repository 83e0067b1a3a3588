"""Solves a model with HiGHS. This module is imported only in the solver process."""

from dataclasses import replace
from math import inf
from time import monotonic
from typing import Any

import highspy
import numpy as np

from phosplan.models.core.errors import SolverError
from phosplan.models.milp.highs_dive import dive
from phosplan.models.milp.messages import Matrix, SolveCallbacks, SolveRequest, SolverResult, StopReason, Vector

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_UNDECIDED = (_Status.kUnknown, _Status.kSolveError)
_PRIMAL_SIMPLEX = 4


def solve(request: SolveRequest, callbacks: SolveCallbacks) -> SolverResult:
    """Solve a model, and report each better solution and bound on the way."""
    deadline = monotonic() + request.seconds
    start = _complete_start(request, callbacks, deadline) if request.start else None
    if request.dive_below is not None and request.matrix.integer.any():
        dived = dive(
            _load(request, deadline, "on"),
            request,
            request.dive_below,
            must_stop=lambda: callbacks.interrupted.is_set() or monotonic() >= deadline,
        )
        if dived.stop is not None:
            return dived
        if dived.values is not None:
            callbacks.report(dived)
            start = dived.values
    # Presolve now and then calls a feasible model infeasible, so that verdict must hold without it.
    for presolve in ("on", "off") if request.proof else ("on",):
        highs = _run(_load(request, deadline, presolve), start, callbacks)
        if highs.getModelStatus() in _UNDECIDED:
            # Rounding can leave the dual simplex without a verdict, even on a dozen columns.
            highs = _run(_load(request, deadline, presolve, simplex_strategy=_PRIMAL_SIMPLEX), start, callbacks)
        if highs.getModelStatus() not in _INFEASIBLE:
            break
    return _result(highs, request)


def _run(highs: highspy.Highs, start: Vector | None, callbacks: SolveCallbacks) -> highspy.Highs:
    if start is not None:
        _expect(highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start), "the start")
    _subscribe_to_progress(highs, callbacks)
    highs.run()
    return highs


def _complete_start(request: SolveRequest, callbacks: SolveCallbacks, deadline: float) -> Vector | None:
    """Fill in the columns that a partial start leaves out, by a solve with the others fixed.

    HiGHS can do that itself, but meanwhile reports the bound of that restricted model as if it were the whole's.
    """
    fixed = replace(request, matrix=request.matrix.with_fixed(request.start))
    silent = SolveCallbacks(lambda _: None, callbacks.interrupted)
    values = _values(_run(_load(fixed, deadline, "on", mip_max_improving_sols=1), None, silent))
    return None if values is None else np.where(request.matrix.integer, values.round(), values)


def _load(request: SolveRequest, deadline: float, presolve: str, **further: int) -> highspy.Highs:
    highs = highspy.Highs()
    options: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "time_limit": max(0.0, deadline - monotonic()),
        "mip_rel_gap": request.gap,
        "random_seed": request.seed,
        "presolve": presolve,
        # These two take about a quarter of the time on the blending models, for no better plan.
        "mip_heuristic_run_feasibility_jump": False,
        "mip_find_analytic_centre": False,
    }
    for name, value in (options | further).items():
        _expect(highs.setOptionValue(name, value), f"the option {name}")
    _expect(highs.passModel(_program(request.matrix)), "the model")
    return highs


def _expect(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}.")


def _program(matrix: Matrix) -> highspy.HighsLp:
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = matrix.size.variables, matrix.size.rows
    lp.col_cost_, lp.offset_ = matrix.cost, matrix.offset
    lp.col_lower_, lp.col_upper_ = matrix.lower, matrix.upper
    lp.row_lower_, lp.row_upper_ = matrix.row_lower, matrix.row_upper
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = matrix.row_starts
    lp.a_matrix_.index_ = matrix.columns
    lp.a_matrix_.value_ = matrix.coefficients
    if matrix.integer.any():
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        lp.integrality_ = [kinds[whole] for whole in matrix.integer.tolist()]
    return lp


def _subscribe_to_progress(highs: highspy.Highs, callbacks: SolveCallbacks) -> None:
    reported = -inf

    def on_solution(event: Any) -> None:
        found = event.data_out
        callbacks.report(SolverResult(objective=found.objective_function_value, values=np.array(found.mip_solution)))

    def on_pause(event: Any) -> None:
        nonlocal reported
        if reported < event.data_out.mip_dual_bound < inf:
            reported = event.data_out.mip_dual_bound
            callbacks.report(SolverResult(bound=reported))
        if callbacks.interrupted.is_set():
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)


def _result(highs: highspy.Highs, request: SolveRequest) -> SolverResult:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible or (status in _INFEASIBLE and not request.proof):
        return SolverResult(StopReason.INFEASIBLE, bound=inf)
    if status in _UNDECIDED:
        return SolverResult(StopReason.CUT_SHORT)
    if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt):
        raise SolverError(f"HiGHS stopped with the status '{highs.modelStatusToString(status)}'.")
    stop = StopReason.SOLVED if status == _Status.kOptimal else StopReason.CUT_SHORT
    if request.matrix.integer.any():
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value if stop is StopReason.SOLVED else -inf
    values = _values(highs)
    return SolverResult(stop, inf if values is None else info.objective_function_value, bound, values)


def _values(highs: highspy.Highs) -> Vector | None:
    found = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if found else None
