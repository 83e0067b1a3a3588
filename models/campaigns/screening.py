"""Finds by simple tests why a case can have no plan, or why an order is not served, and words it for the user."""

from datetime import timedelta
from zoneinfo import ZoneInfo

from phosplan.models.campaigns.chains import find_chain
from phosplan.models.campaigns.problem import SLACK, Demand, Problem, Process
from phosplan.models.core.views import format_local_time, format_shortfall

DEFERRED_REASON = "It is due after the horizon ends."
SHORTFALL_ADVICE = "Correct the inventory, or move what takes it."


def explain_infeasibility(problem: Problem) -> str:
    """Describe a withdrawal that comes before any new campaign can yield, or return "" if there is none."""
    for demand in (demand for demand in problem.demands if demand.order is None):
        process = problem.processes[problem.makers[demand.product]]
        if demand.due < min(process.frozen_until + routing.flow + routing.cycle for routing in process.routings):
            shortfall = describe_shortfall(problem, demand)
            return f"{shortfall}, before process {process.name} can yield any. {SHORTFALL_ADVICE}"
    return ""


def describe_shortfall(problem: Problem, demand: Demand) -> str:
    """Say by how much and when a withdrawal leaves its product short, with no full stop."""
    given = sum(each.quantity for each in problem.changes if each.product == demand.product and each.time <= demand.due)
    short = format_shortfall(max(demand.quantity - given, SLACK))
    product, when = problem.products[demand.product], _format_time(problem, demand.due)
    return f"A fixed campaign or a movement leaves {product} short by {short} on {when}"


def explain_unserved(problem: Problem, demand: Demand) -> str:
    """Return the likely reason why the plan does not serve an order."""
    chain = [problem.processes[index] for index in find_chain(problem, demand.product)]
    if not chain[0].routings:
        return (
            f"No process makes {problem.products[demand.product]}, and its stock and receipts do not cover the order."
        )
    stocked = {problem.makers[change.product] for change in problem.changes} - {chain[0].index}
    blocked = next(
        (process for process in chain if process.index not in stocked and _earliest_end(process) > problem.horizon),
        None,
    )
    if blocked is None:
        return "No room was found for its campaigns before the horizon ends."
    frozen = (
        f", after its frozen zone ends on {_format_time(problem, blocked.frozen_until)}" if blocked.frozen_until else ""
    )
    return f"The shortest campaign of process {blocked.name} does not fit in the horizon{frozen}."


def _earliest_end(process: Process) -> int:
    """Return when a process's shortest campaign could end, with its setup and cleanup, on free facilities."""
    lengths = (r.setup + r.flow + r.cycle * r.min_batches + r.cleanup for r in process.routings)
    return process.frozen_until + min(lengths)


def _format_time(problem: Problem, time: int) -> str:
    settings = problem.case.settings
    moment = settings["horizon_start"] + timedelta(microseconds=time)
    return format_local_time(moment, ZoneInfo(settings["timezone"]), "%Y-%m-%d %H:%M")
