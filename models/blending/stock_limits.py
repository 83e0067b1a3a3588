"""Measures how far a site's stocks are outside their limits, and how far `best_effort` lets them be.

The yardstick is the recovery plan, which blends no order and only conveys what the limits ask for, as early as it can.
No plan may break a limit by more than that one does on the same day. So there is always a plan, and a stock that
starts outside its limits is never made worse.
"""

import numpy as np

from phosplan.models.blending.problem import Breaches, Counts, Floats, Site

# Fewer tonnes than this are rounding, in a sum of decimals and in a solver's answer.
_ROUNDING_TONNES = 1e-6
_SOLVER_TONNES = 1e-3
# An ore with no more than this in stock counts as used up.
_USED_UP_TONNES = 0.01


def measure_breaches(site: Site, loads: Counts, stocks: Floats) -> Breaches:
    """Return how far these daily loads and secondary stocks, both by ore and day, break the site's limits."""

    def beyond(excess: Floats) -> Floats:
        return np.where(excess > _SOLVER_TONNES, excess, 0.0)

    required = site.by_ore_and_day(ore.min_cumulative_loads for ore in site.ores)
    return Breaches(
        below_zero=beyond(-stocks),
        above_ore_max=beyond(stocks - np.array([ore.stock_max for ore in site.ores])[:, None]),
        below_site_min=beyond(site.stock_min - stocks.sum(axis=0)),
        above_site_max=beyond(stocks.sum(axis=0) - site.stock_max),
        uncleared=beyond((required - loads.cumsum(axis=1)) * site.load_tonnes),
        extra_ores=max(int((stocks[:, -1] > _USED_UP_TONNES).sum()) - site.max_ores_at_end, 0),
    )


def recovery_breaches(site: Site) -> Breaches:
    """Return how far the recovery plan breaks the site's limits."""
    loads = recovery_loads(site)
    return measure_breaches(site, loads, _idle_stocks(site) + loads.cumsum(axis=1) * site.load_tonnes)


def recovery_loads(site: Site) -> Counts:
    """Return the loads of the recovery plan, by ore and day."""
    stocks = _idle_stocks(site)
    loads = np.zeros(stocks.shape, np.int64)
    for day, conveyors in enumerate(site.conveyors.tolist()):
        for _ in range(conveyors):
            if (index := _most_urgent_ore(site, loads, stocks, day)) is None:
                break
            loads[index, day] = 1
            stocks[index, day:] += site.load_tonnes
    return loads


def _idle_stocks(site: Site) -> Floats:
    """Return the secondary stocks by ore and day if nothing is conveyed, and only the orders in progress draw."""
    return site.by_ore_and_day(ore.opening_stock - ore.in_progress_draws.cumsum() for ore in site.ores)


def _most_urgent_ore(site: Site, loads: Counts, stocks: Floats, day: int) -> int | None:
    """Return the index of the ore that the recovery plan gives its next conveyor on this day, or None.

    A load must be extracted and must fit. The ore that a removal or an order in progress needs soonest comes first.
    Then, while the site would fall below its minimum, comes the one that has the most loads at the mine.
    """
    totals, room_needed = stocks.sum(axis=0), site.load_tonnes - _ROUNDING_TONNES
    if totals[day] + room_needed > site.stock_max:
        return None
    is_short = bool((totals < site.stock_min - _ROUNDING_TONNES)[day:].any())
    ranks = []
    for index, ore in enumerate(site.ores):
        moved = int(loads[index].sum())
        waiting = int(ore.max_cumulative_loads[day]) - moved
        if waiting > 0 and not loads[index, day] and stocks[index, day] + room_needed <= ore.stock_max:
            needed = np.flatnonzero(((ore.min_cumulative_loads > moved) | (stocks[index] < -_ROUNDING_TONNES))[day:])
            if needed.size or is_short:
                ranks.append((int(needed[0]) if needed.size else len(totals), -waiting, index))
    return min(ranks)[-1] if ranks else None
