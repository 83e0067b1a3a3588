"""Finds the stock limits that no plan can meet in time, whatever it blends, and names the site and the first day.

It asks the solver about one site's conveyors and stocks alone. On the days that some order could be blended there, any
amount of ore may be drawn, so what is impossible here is impossible for every plan.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterator
from enum import Enum
from math import inf

import numpy as np

from phosplan.models.blending.problem import Problem, Site
from phosplan.models.blending.stock_limits import recovery_breaches
from phosplan.models.blending.worker import SearchWorker
from phosplan.models.milp.model import Linear, Model, between, total


class _Limit(Enum):
    """A kind of stock limit, with the message for when it cannot be met."""

    MINIMUM = "The minimum stock of {site} on {day} is more ore than can be there by then."
    REMOVALS = "The conveyors of {site} cannot do all the removals that are due by {day}."
    IN_PROGRESS = "The orders in progress at {site} draw more ore by {day} than can be there by then."
    MAXIMUM = "The stock at {site} is above its maximum on {day}, and no blend can draw it down by then."


_TOGETHER = "No conveyor loads keep the stocks of {site} within all their limits up to {day}."


def describe_unreachable_limits(problem: Problem, site: Site, worker: SearchWorker) -> Iterator[str]:
    """Yield a message for each removal, or else for the first stock limit, that is proven to be out of reach."""
    if removals := list(_describe_impossible_removals(problem, site)):
        yield from removals
        return
    # If the recovery plan keeps the daily limits, there is nothing to prove.
    if not recovery_breaches(site).days.size:
        return

    def is_impossible(last_day: int, limits: Collection[_Limit] = tuple(_Limit)) -> bool:
        return worker.solve(_build_model(problem, site, last_day, limits)).bound == inf

    if is_impossible(problem.day_count - 1):
        day = bisect_left(range(problem.day_count - 1), True, key=is_impossible)
        message = next((limit.value for limit in _Limit if is_impossible(day, [limit])), _TOGETHER)
        yield message.format(site=site.id, day=problem.date_of(day))


def _describe_impossible_removals(problem: Problem, site: Site) -> Iterator[str]:
    """Yield a message for each ore that cannot be cleared in time even with a conveyor to itself."""
    for ore in site.ores:
        for day in np.flatnonzero(ore.min_cumulative_loads > site.max_conveyable_loads(ore))[:1]:
            yield (
                f"{site.id} cannot clear its ore in time. "
                f"The removal of {ore.id} by {problem.date_of(int(day))} cannot be done in whole loads of "
                f"{site.load_tonnes:g} t."
            )


def _build_model(problem: Problem, site: Site, last_day: int, limits: Collection[_Limit]) -> Model:
    """Build a site's loads and stocks up to a day, with only these kinds of limits. Masses are in loads."""
    model, load, blending_days = Model(), site.load_tonnes, _possible_blending_days(problem, site)
    lowest = 0.0 if _Limit.IN_PROGRESS in limits else -inf
    has_maximum = _Limit.MAXIMUM in limits
    moved = [Linear() for _ in site.ores]
    stocks = [Linear(constant=ore.opening_stock / load) for ore in site.ores]
    for day in range(last_day + 1):
        loads = [model.binary() for _ in site.ores]
        model.require(total(loads) <= int(site.conveyors[day]))
        for index, ore in enumerate(site.ores):
            least = ore.min_cumulative_loads[day] if _Limit.REMOVALS in limits else 0
            count = model.variable(least, ore.max_cumulative_loads[day])
            model.require(count.equals(moved[index] + loads[index]))
            stock = model.variable(lowest, ore.stock_max / load if has_maximum else inf)
            drawn = stocks[index] + loads[index] - ore.in_progress_draws[day] / load - stock
            model.require(between(0.0, drawn, inf if day in blending_days else 0.0))
            moved[index], stocks[index] = count, stock
        least = site.stock_min[day] / load if _Limit.MINIMUM in limits and site.stock_min[day] else -inf
        model.require(total(stocks) >= least)
        model.require(total(stocks) <= (site.stock_max / load if has_maximum else inf))
    return model


def _possible_blending_days(problem: Problem, site: Site) -> set[int]:
    modes = (mode for group in problem.order_groups for mode in group.modes if mode.site is site)
    return {end - back for mode in modes for end in mode.possible_blend_ends for back in range(mode.blend_days)}
