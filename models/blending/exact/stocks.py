"""The part of the MILP for the conveyors and the secondary stocks of one site (equations 13, 14 and 19 to 24).

Stocks are modelled only on some days, the balance days, and a slot of several days leaves open when its ore is drawn.
So each ore has a high estimate of its stock, for the lower limits, and a low one, for the upper limits. With a balance
on every day and one day per slot, both are the true stock.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from phosplan.models.blending.exact.detail import COARSE_DAYS, DetailLevel
from phosplan.models.blending.exact.recipes import KILOTONNE
from phosplan.models.blending.exact.slots import BlendSlot
from phosplan.models.blending.problem import Breaches, Ore, Site
from phosplan.models.milp.model import Linear, Model, Variable, between, dot, total

# By ore and balance day, the loads conveyed by the end of that day: the running sum of the paper's y.
CumulativeLoadVariables = dict[tuple[Ore, int], Variable]

# Of the days on which a limit may be broken, a coarse model balances the stocks on only the first so many.
_COARSE_BREACH_DAYS = 3


class _Slack:
    """Lets the stock limits of a model be broken by at most a site's leeway, and adds up by how much they are."""

    def __init__(self, model: Model, site: Site, leeway: Breaches | None) -> None:
        by_ore, by_day = np.zeros((len(site.ores), len(site.conveyors))), np.zeros(len(site.conveyors))
        self.leeway = leeway or Breaches(by_ore, by_ore, by_day, by_day, by_ore, 0)
        self.tonne_days: list[Linear] = []
        self._model = model

    def add(self, most_tonnes: float) -> Linear:
        """Return the kilotonnes by which one limit is broken on one day: a new variable, or 0 if there is no leeway."""
        if not most_tonnes:
            return Linear()
        variable = self._model.variable(upper=most_tonnes / KILOTONNE)
        self.tonne_days.append(variable * KILOTONNE)
        return variable

    def measure(self, kilotonnes: Linear, lowest: float, highest: float, most_tonnes: float) -> None:
        """Count how far a mass is outside its limits in tonnes, where its own bounds let it be `most_tonnes` out."""
        if most_tonnes:
            slack = self.add(most_tonnes)
            self._model.require(kilotonnes + slack >= lowest / KILOTONNE)
            self._model.require(kilotonnes - slack <= highest / KILOTONNE)


def add_stocks(
    model: Model, site: Site, slots: Sequence[BlendSlot], detail: DetailLevel, leeway: Breaches | None
) -> tuple[CumulativeLoadVariables, Linear]:
    """Add a site's conveyor loads, stock balances and stock limits, which may be broken by at most `leeway`.

    Return the variables that count the loads, and the tonne-days by which the limits are broken.
    """
    slack = _Slack(model, site, leeway)
    leeway = slack.leeway
    days = _select_balance_days(site, slots, detail)
    around_blends = {day for slot in slots for day in (slot.first_end - slot.mode.blend_days, slot.last_end)}
    whole_days = {day for day in days if day < detail.whole_loads_until}
    whole_days |= {day for day in (*around_blends, days[-1]) if day < detail.whole_around_blends_until}
    if detail.whole_total_loads:
        whole_days.add(days[-1])
    loads, arrivals = _add_conveyors(model, site, days, whole_days, slack)
    high = [Linear(constant=ore.opening_stock / KILOTONNE) for ore in site.ores]
    for previous_day, day, arrived in zip([-1, *days], days, arrivals, strict=False):
        maybe_drawn = _masses_maybe_drawn(site, slots, day)
        ceilings = [ore.stock_max + over for ore, over in zip(site.ores, leeway.above_ore_max[:, day], strict=True)]
        limits = [
            (0.0 - under, inf if unsure.terms else ceiling)
            for under, ceiling, unsure in zip(leeway.below_zero[:, day], ceilings, maybe_drawn, strict=True)
        ]
        high = _add_balances(model, high, arrived, _masses_drawn(site, slots, previous_day, day), limits)
        low = [stock - unsure for stock, unsure in zip(high, maybe_drawn, strict=True)]
        for index, ore in enumerate(site.ores):
            if maybe_drawn[index].terms and ceilings[index] < inf:
                model.require(low[index] <= ceilings[index] / KILOTONNE)
            slack.measure(high[index], 0.0, inf, leeway.below_zero[index, day])
            slack.measure(low[index], -inf, ore.stock_max, leeway.above_ore_max[index, day])
        model.require(total(high) + slack.add(leeway.below_site_min[day]) >= site.stock_min[day] / KILOTONNE)
        model.require(total(low) - slack.add(leeway.above_site_max[day]) <= site.stock_max / KILOTONNE)
    if detail.limits_ores_left:
        _require_few_ores_left(model, site, high, slack)
    return loads, total(slack.tonne_days)


def _select_balance_days(site: Site, slots: Sequence[BlendSlot], detail: DetailLevel) -> list[int]:
    """Return the days on which stocks are modelled: where a slot ends, a limit changes, or the detail demands it."""
    day_count = len(site.conveyors)
    days = {slot.last_end for slot in slots} | {day_count - 1} | set(range(min(detail.whole_loads_until, day_count)))
    for ore in site.ores:
        days.update(np.flatnonzero(np.diff(ore.min_cumulative_loads, prepend=0)).tolist())
        days.update(np.flatnonzero(np.diff(ore.in_progress_draws)).tolist())
    if detail.span_days == 1:
        # Between these days nothing changes, so fractional loads that hold on them hold on every day.
        days.update(slot.first_end - slot.mode.blend_days for slot in slots)
        days.add(0)
        for series in (site.conveyors, *(ore.max_cumulative_loads for ore in site.ores)):
            days.update(np.flatnonzero(np.diff(series)).tolist())
    for day_before_change in np.flatnonzero(np.diff(site.stock_min)).tolist():
        days.update((day_before_change, day_before_change + 1))
    if (focus := detail.focus) is not None:
        last_of_span = {(day - focus.stop) // COARSE_DAYS: day for day in sorted(days) if day >= focus.stop}
        days = {focus.start - 1, *days.intersection(focus), *last_of_span.values(), day_count - 1}
    if site.leeway:
        days.update(site.leeway.days[: None if detail.span_days == 1 else _COARSE_BREACH_DAYS].tolist())
    return sorted(days - {-1})


def _add_conveyors(
    model: Model, site: Site, days: list[int], whole_days: set[int], slack: _Slack
) -> tuple[CumulativeLoadVariables, list[list[Linear]]]:
    """Add the cumulative loads of each ore on these days, as integers on `whole_days` (equations 19 to 21).

    Return those variables and, by balance day and ore, the mass conveyed since the balance day before.
    """
    loads: CumulativeLoadVariables = {}
    arrivals = []
    for previous_day, day in zip([-1, *days], days, strict=False):
        added = []
        for ore, uncleared in zip(site.ores, slack.leeway.uncleared[:, day], strict=True):
            due = ore.min_cumulative_loads[day]
            cumulative = model.variable(
                due - round(uncleared / site.load_tonnes), ore.max_cumulative_loads[day], integer=day in whole_days
            )
            slack.measure(cumulative * (site.load_tonnes / KILOTONNE), due * site.load_tonnes, inf, uncleared)
            loads[ore, day] = cumulative
            added.append(cumulative - loads.get((ore, previous_day), 0.0))
            model.require(between(0, added[-1], day - previous_day))
        model.require(total(added) <= int(site.conveyors[previous_day + 1 : day + 1].sum()))
        arrivals.append([count * (site.load_tonnes / KILOTONNE) for count in added])
    return loads, arrivals


def _masses_maybe_drawn(site: Site, slots: Sequence[BlendSlot], day: int) -> list[Linear]:
    """Return, by ore, what the slots may or may not have drawn by the end of a day, since their dates are open."""
    shares = [(share, slot) for slot in slots if (share := slot.max_share_drawn(day) - slot.min_share_drawn(day))]
    weights = [share for share, _ in shares]
    return [dot(weights, [slot.blend[index] for _, slot in shares]) for index in range(len(site.ores))]


def _masses_drawn(site: Site, slots: Sequence[BlendSlot], previous_day: int, day: int) -> list[Linear]:
    """Return, by ore, what is drawn after `previous_day` and up to `day`, if each slot ends as late as it can."""
    shares = [
        (share, slot) for slot in slots if (share := slot.min_share_drawn(day) - slot.min_share_drawn(previous_day))
    ]
    weights = [share for share, _ in shares]
    return [
        dot(weights, [slot.blend[index] for _, slot in shares])
        + float(ore.in_progress_draws[previous_day + 1 : day + 1].sum()) / KILOTONNE
        for index, ore in enumerate(site.ores)
    ]


def _add_balances(
    model: Model, stocks: list[Linear], arrived: list[Linear], drawn: list[Linear], limits: list[tuple[float, float]]
) -> list[Linear]:
    """Add and return each ore's next stock: the last one, plus what arrived, less what was drawn.

    These are equations 13 and 14. `limits` are in tonnes.
    """
    after: list[Linear] = [model.variable(least, most / KILOTONNE) for least, most in limits]
    for parts in zip(stocks, arrived, drawn, after, strict=True):
        model.require(dot((1, 1, -1, -1), parts).equals(0))
    return after


def _require_few_ores_left(model: Model, site: Site, stocks: list[Linear], slack: _Slack) -> None:
    """Limit how many different ores are still in stock on the last day (equation 24)."""
    if site.max_ores_at_end >= len(site.ores):
        return
    left = [model.binary() for _ in site.ores]
    leeway = slack.leeway
    site_max = site.stock_max + leeway.above_site_max[-1] + leeway.below_zero[:, -1].sum()
    for ore, stock, is_left, over in zip(site.ores, stocks, left, leeway.above_ore_max[:, -1], strict=True):
        most = min(
            ore.stock_max + over, site_max, ore.opening_stock + site.load_tonnes * int(ore.max_cumulative_loads[-1])
        )
        model.require(stock <= is_left * (most / KILOTONNE))
    extra = slack.add(leeway.extra_ores * site.load_tonnes) * (KILOTONNE / site.load_tonnes)
    model.require(total(left) - extra <= site.max_ores_at_end)
