"""Solves a lines problem: directly if all its terms are firm, and else by the ranking of what may give way."""

from dataclasses import replace

from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.core.tables import Frames
from phosplan.models.lines.bad_week.ranked_solve import RankedSolve
from phosplan.models.lines.bad_week.terms import transfer_lots
from phosplan.models.lines.firm_solve import FirmSolve
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader
from phosplan.models.lines.results import build_result_tables
from phosplan.models.lines.screening import with_usable_modes


def solve(problem: Problem, options: SolveOptions) -> Solution:
    """Find the best plan that the time limit allows, with a lower bound, or say why there is no plan."""
    is_firm = not problem.best_effort and all(order.is_owed and not order.is_overdue for order in problem.orders)
    start = _read_start(problem, options.start) if options.start else None
    method = FirmSolve(problem, options, start=start) if is_firm or start else RankedSolve(problem, options)
    solution, plan = method.run(), method.outcome.plan
    return replace(solution, tables=build_result_tables(problem, plan) if plan else {})


def _read_start(problem: Problem, decisions: Frames) -> list[Lot] | None:
    """Return the lots to start from, or None if they do not suit the problem or something in it may give way."""
    if problem.best_effort or any(order.is_overdue or order.is_deferred for order in problem.orders):
        return None
    try:
        lots = ScheduleReader(problem).read_plan(decisions)
    except InvalidDecisionsError:
        return None
    return sorted(transfer_lots(lots, with_usable_modes(problem)), key=lambda lot: lot.start)
