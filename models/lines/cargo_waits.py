"""Works out how long each ship must wait for its cargo in every plan, which the bound would otherwise leave out."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np

from phosplan.models.lines.limits import cargo_supplies
from phosplan.models.lines.problem import Mode, Numbers, Problem
from phosplan.models.lines.stock_flows import Flow

# Tonnes that a supply is given on top, which are more than a plan can gain from rounding.
_MARGIN = 0.1


def with_cargo_waits(problem: Problem) -> Problem:
    """Return the problem in which no ship starts so early that a cargo would be loaded before it could be there.

    It has the same plans, since each ship is taken to be the only one, and each order to have the lines to itself.
    """
    supplies = {place: _most_supply(problem, flow) for place, flow in cargo_supplies(problem).items()}

    @cache
    def first_period_with(plant: str | None, product: str, tonnes: float) -> int:
        return int(np.searchsorted(supplies[plant, product], tonnes - _MARGIN))

    def delay(mode: Mode) -> Mode:
        start, periods, berth = mode.first_start, 0, mode.line
        for cargo in mode.cargoes:
            periods += cargo.periods
            last_period = berth.relative_time(first_period_with(berth.plant, cargo.product, cargo.tonnes))
            start = max(start, last_period + 1 - periods)
        return replace(mode, first_start=start) if start > mode.first_start else mode

    return replace(problem, modes=[delay(mode) for mode in problem.modes]) if supplies else problem


def _most_supply(problem: Problem, flow: Flow) -> Numbers:
    """Return, for each period, a level that a stock without ships has not exceeded by its end in any plan."""
    makers = defaultdict[int, list[Mode]](list)
    for mode in problem.modes:
        if flow.factor(mode.recipe) > 0:
            makers[mode.order.index].append(mode)
    most, ends = np.cumsum(flow.fixed), np.arange(1, problem.horizon + 1)
    for index, modes in makers.items():
        order, begin = (
            problem.orders[index],
            min(_first_period(mode) + flow.effects[mode.recipe].delay for mode in modes),
        )
        rate = order.max_lots * max(mode.rate for mode in modes) * (1 + 1e-5)
        most += max(flow.factor(mode.recipe) for mode in modes) * np.clip(rate * (ends - begin), 0, order.quantity)
    return np.maximum.accumulate(most)


def _first_period(mode: Mode) -> int:
    """Return a calendar period before which no lot runs in this mode."""
    line, start = mode.line, mode.first_start
    if not line.has_reduced_rates:
        start = max(start, mode.first_end - mode.full_rate_periods(mode.order.quantity))
    return int(line.calendar_ends[min(start, len(line.working_periods))])
