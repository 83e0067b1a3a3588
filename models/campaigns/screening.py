"""What can be said of a case before it is solved."""

from datetime import timedelta
from zoneinfo import ZoneInfo

from phosplan.models.campaigns.chains import chain_of
from phosplan.models.campaigns.problem import SLACK, Demand, Problem, Process
from phosplan.models.core.views import format_local_time, format_shortfall

ADVICE = "Correct the inventory, or move what takes it."


def impossibility(problem: Problem) -> str:
    """A withdrawal that comes before any new campaign can yield, if there is one."""
    for demand in (demand for demand in problem.demands if demand.order is None):
        process = problem.processes[problem.makers[demand.product]]
        if demand.due < min(process.frozen + routing.flow + routing.cycle for routing in process.routings):
            return f"{uncovered(problem, demand)}, before process {process.name} can yield any. {ADVICE}"
    return ""


def uncovered(problem: Problem, demand: Demand) -> str:
    given = sum(each.quantity for each in problem.changes if each.product == demand.product and each.time <= demand.due)
    short = format_shortfall(max(demand.quantity - given, SLACK))
    product, when = problem.products[demand.product], _when(problem, demand.due)
    return f"A fixed campaign or a movement leaves {product} short by {short} on {when}"


def why_unserved(problem: Problem, demand: Demand) -> str:
    chain = [problem.processes[index] for index in chain_of(problem, demand.product)]
    if not chain[0].routings:
        return (
            f"No process makes {problem.products[demand.product]}, and its stock and receipts do not cover the order."
        )
    stocked = {problem.makers[change.product] for change in problem.changes} - {chain[0].index}
    blocked = next(
        (process for process in chain if process.index not in stocked and _first_end(process) > problem.horizon), None
    )
    if blocked is None:
        return "No room was found for its campaigns before the horizon ends."
    frozen = f", after its frozen zone ends on {_when(problem, blocked.frozen)}" if blocked.frozen else ""
    return f"The shortest campaign of process {blocked.name} does not fit in the horizon{frozen}."


def _first_end(process: Process) -> int:
    lengths = (r.setup + r.flow + r.cycle * r.min_batches + r.cleanup for r in process.routings)
    return process.frozen + min(lengths)


def _when(problem: Problem, time: int) -> str:
    settings = problem.case.settings
    moment = settings["horizon_start"] + timedelta(microseconds=time)
    return format_local_time(moment, ZoneInfo(settings["timezone"]), "%Y-%m-%d %H:%M")
