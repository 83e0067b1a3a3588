"""Conveyors and stocks at one site: (13), (14) and (19) to (24).

Stocks are stated on some days only, and a slot leaves open when its ore is drawn. So each ore has a high
estimate, for the lower limits, and a low one, for the upper limits. With every day stated and one day per slot,
both are the true stock.
"""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from phosplan.models.blending.exact.detail import Detail
from phosplan.models.blending.exact.recipes import KILOTONNE
from phosplan.models.blending.exact.slots import Slot
from phosplan.models.blending.problem import Ore, Site
from phosplan.models.milp.model import Linear, Model, Variable, between, dot, total

LoadsSoFar = dict[tuple[Ore, int], Variable]


def add_stocks(model: Model, site: Site, slots: Sequence[Slot], detail: Detail) -> LoadsSoFar:
    """Returns the loads conveyed up to each stated day: the running sum of y."""
    days = _stated_days(site, slots, detail)
    blend_ends = {slot.last for slot in slots} | {days[-1]}
    whole = {
        day
        for day in days
        if day < (max(detail.daily_until, detail.outlined_until) if day in blend_ends else detail.daily_until)
    }
    loads, arrivals = _add_conveyors(model, site, days, whole | {days[-1]} if detail.whole_totals else whole)
    dated = all(slot.first == slot.last for slot in slots)
    high = low = [Linear(constant=ore.opening_stock / KILOTONNE) for ore in site.ores]
    for before, day, arrived in zip([-1, *days], days, arrivals, strict=False):
        certain = dated or day == days[-1]
        limits = [(0.0, ore.stock_max if certain else inf) for ore in site.ores]
        high = _balance(model, high, arrived, _draws(site, slots, Slot.least_drawn, before, day), limits)
        if certain:
            low = high
        else:
            limits = [(-inf, ore.stock_max) for ore in site.ores]
            low = _balance(model, low, arrived, _draws(site, slots, Slot.most_drawn, before, day), limits)
        model.require(total(high) >= site.stock_min[day] / KILOTONNE)
        model.require(total(low) <= site.stock_max / KILOTONNE)
    _require_few_ores_left(model, site, high)
    return loads


def _stated_days(site: Site, slots: Sequence[Slot], detail: Detail) -> list[int]:
    horizon = len(site.conveyors)
    days = {slot.last for slot in slots} | {horizon - 1} | set(range(min(detail.daily_until, horizon)))
    for ore in site.ores:
        days.update(np.flatnonzero(np.diff(ore.least_loads, prepend=0)).tolist())
        days.update(np.flatnonzero(np.diff(ore.committed)).tolist())
    if detail.span == 1:
        # Between these days nothing changes, so fractional loads that hold on them hold on every day.
        days.update(slot.first - slot.mode.blend_days for slot in slots)
        days.add(0)
        for series in (site.conveyors, *(ore.most_loads for ore in site.ores)):
            days.update(np.flatnonzero(np.diff(series)).tolist())
    for eve in np.flatnonzero(np.diff(site.stock_min)).tolist():
        days.update((eve, eve + 1))
    return sorted(days - {-1})


def _add_conveyors(model: Model, site: Site, days: list[int], whole: set[int]) -> tuple[LoadsSoFar, list[list[Linear]]]:
    """(19) to (21). Also returns, by stated day and ore, the mass conveyed since the stated day before."""
    loads: LoadsSoFar = {}
    arrivals = []
    for before, day in zip([-1, *days], days, strict=False):
        added = []
        for ore in site.ores:
            so_far = model.variable(ore.least_loads[day], ore.most_loads[day], integer=day in whole)
            loads[ore, day] = so_far
            added.append(so_far - loads.get((ore, before), 0.0))
            model.require(between(0, added[-1], day - before))
        model.require(total(added) <= int(site.conveyors[before + 1 : day + 1].sum()))
        arrivals.append([count * (site.load / KILOTONNE) for count in added])
    return loads, arrivals


def _draws(
    site: Site, slots: Sequence[Slot], drawn: Callable[[Slot, int], float], before: int, day: int
) -> list[Linear]:
    shares = [(share, slot) for slot in slots if (share := drawn(slot, day) - drawn(slot, before))]
    weights = [share for share, _ in shares]
    return [
        dot(weights, [slot.feed[index] for _, slot in shares])
        + float(ore.committed[before + 1 : day + 1].sum()) / KILOTONNE
        for index, ore in enumerate(site.ores)
    ]


def _balance(
    model: Model, stocks: list[Linear], arrived: list[Linear], drawn: list[Linear], limits: list[tuple[float, float]]
) -> list[Linear]:
    """(13) and (14)."""
    after: list[Linear] = [model.variable(least, most / KILOTONNE) for least, most in limits]
    for parts in zip(stocks, arrived, drawn, after, strict=True):
        model.require(dot((1, 1, -1, -1), parts).equals(0))
    return after


def _require_few_ores_left(model: Model, site: Site, stocks: list[Linear]) -> None:
    """(24)."""
    if site.max_ores_at_end >= len(site.ores):
        return
    left = [model.binary() for _ in site.ores]
    for ore, stock, is_left in zip(site.ores, stocks, left, strict=True):
        most = min(ore.stock_max, site.stock_max, ore.opening_stock + site.load * int(ore.most_loads[-1]))
        model.require(stock <= is_left * (most / KILOTONNE))
    model.require(total(left) <= site.max_ores_at_end)
