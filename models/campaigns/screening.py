"""Finds by simple tests why a case can have no plan, or why an order is not served, and words it for the user."""

from datetime import timedelta
from zoneinfo import ZoneInfo

from phosplan.models.campaigns.chains import find_chain
from phosplan.models.campaigns.limits import Excess, list_excesses, list_given_levels
from phosplan.models.campaigns.problem import SLACK, Demand, Problem, Process
from phosplan.models.core.views import format_local_time, format_shortfall

DEFERRED_REASON = "It is due after the horizon ends."
SHORTFALL_ADVICE = "Correct the inventory, or move what takes it."
EXCESS_ADVICE = "Correct the capacity, move what arrives, or set best_effort to let it overflow."
_PROVEN_EXCESS = 1e-3


def explain_infeasibility(problem: Problem) -> str:
    """Describe a withdrawal that no plan can supply or an arrival that it can find no room for, or else return ""."""
    for demand in (demand for demand in problem.demands if demand.order is None):
        process = problem.processes[problem.makers[demand.product]]
        if demand.due < min(process.frozen_until + routing.flow + routing.cycle for routing in process.routings):
            shortfall = describe_shortfall(problem, demand)
            return f"{shortfall}, before process {process.name} can yield any. {SHORTFALL_ADVICE}"
    for excess in list_excesses(problem, list_given_levels(problem)):
        if (left := _unavoidable_excess(problem, excess)) > _PROVEN_EXCESS:
            lack = describe_excess(problem, excess._replace(quantity=left))
            return f"{lack}, and no order or campaign can take that by then. {EXCESS_ADVICE}"
    return ""


def _unavoidable_excess(problem: Problem, excess: Excess) -> float:
    """Return what is left of a given excess if all orders are on time, or 0 if a new campaign might take some of it."""
    tank, takers = problem.tanks[excess.product], (each for each in problem.processes if excess.product in each.inputs)
    if tank.opening > tank.capacity or any(each.frozen_until <= excess.time for each in takers):
        return 0.0
    due = (each for each in problem.demands if each.product == excess.product and each.due <= excess.time)
    return excess.quantity - sum(each.quantity for each in due if each.order is not None)


def describe_excess(problem: Problem, excess: Excess) -> str:
    """Say by how much and when a stock is above its capacity, with no full stop."""
    product, when = problem.products[excess.product], _format_time(problem, excess.time)
    over = format_shortfall(excess.quantity)
    return f"A receipt or a fixed campaign takes {product} above its capacity by {over} on {when}"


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
        (
            each
            for each in chain
            if each.routings and each.index not in stocked and _earliest_end(each) > problem.horizon
        ),
        None,
    )
    if blocked is None:
        return f"No room was found for its campaigns before the horizon ends{_describe_limits(problem, chain)}."
    frozen = (
        f", after its frozen zone ends on {_format_time(problem, blocked.frozen_until)}" if blocked.frozen_until else ""
    )
    return f"The shortest campaign of process {blocked.name} does not fit in the horizon{frozen}."


def _describe_limits(problem: Problem, chain: list[Process]) -> str:
    """Say which kinds of limits on stocks a chain has, as the end of a sentence, or return "" if it has none."""
    has_tanks = any(product in problem.tanks for process in chain for product in process.outputs)
    limits = ["the capacities of the stocks"] * has_tanks + ["the raw materials"] * any(
        not each.routings for each in chain
    )
    return f", within {' and '.join(limits)}" if limits else ""


def _earliest_end(process: Process) -> int:
    """Return when a process's shortest campaign could end, with its setup and cleanup, on free facilities."""
    lengths = (r.setup + r.flow + r.cycle * r.min_batches + r.cleanup for r in process.routings)
    return process.frozen_until + min(lengths)


def _format_time(problem: Problem, time: int) -> str:
    settings = problem.case.settings
    moment = settings["horizon_start"] + timedelta(microseconds=time)
    return format_local_time(moment, ZoneInfo(settings["timezone"]), "%Y-%m-%d %H:%M")
