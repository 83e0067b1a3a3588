"""Splits a blend's ore by when it is drawn: x of the paper, for one end day or a span of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from phosplan.models.blending.exact.detail import Detail
from phosplan.models.blending.exact.recipes import KILOTONNE, add_recipe, most_feed
from phosplan.models.blending.exact.timing import ByDay
from phosplan.models.blending.problem import Floats, Mode, Option, Ore
from phosplan.models.milp.model import Linear, Model, dot, total


@dataclass(frozen=True)
class Slot:
    """Ore for a blend that ends on some day from `first` to `last`."""

    mode: Mode
    first: int
    last: int
    feed: list[Linear]

    def least_drawn(self, day: int) -> float:
        """The share of the feed that has surely been drawn by the end of the day."""
        return self._drawn(self.last, day)

    def most_drawn(self, day: int) -> float:
        return self._drawn(self.first, day)

    def _drawn(self, end: int, day: int) -> float:
        length = self.mode.blend_days
        return min(max(day - end + length, 0), length) / length


def add_undated_slot(model: Model, mode: Mode, chosen: Linear, feed: list[Linear]) -> Slot:
    require_supply(model, mode, feed, {mode.blend_ends[-1]: chosen})
    return Slot(mode, mode.blend_ends[0], mode.blend_ends[-1], feed)


def add_slots(model: Model, mode: Mode, feed: list[Linear], ends: ByDay, detail: Detail) -> list[Slot]:
    span = detail.span or 1
    groups = [list(days) for _, days in groupby(ends, key=lambda day: (day + detail.shift) // span)]
    slots = []
    for days in groups:
        own = {day: ends[day] for day in days}
        part = feed if len(groups) == 1 else _part(model, mode, total(own.values()))
        require_supply(model, mode, part, own)
        slots.append(Slot(mode, days[0], days[-1], part))
    if len(groups) > 1:
        for index, whole in enumerate(feed):
            model.require(total(slot.feed[index] for slot in slots).equals(whole))
    return slots


def require_supply(model: Model, mode: Mode, feed: Sequence[Linear], ends: Mapping[int, Linear]) -> None:
    """A blend takes no more of an ore than can have reached it by its last day."""
    for ore, mass in zip(mode.site.ores, feed, strict=True):
        model.require(mass <= dot(_supply(mode, ore)[list(ends)], ends.values()))


def _part(model: Model, mode: Mode, taken: Linear) -> list[Linear]:
    if mode.order.receives_coproduct:
        feed: list[Linear] = [model.variable() for _ in mode.site.ores]
        model.require(total(feed) <= taken * most_feed(mode))
        return feed
    # Each part meets the charter by itself, or the relaxation would draw one ore early and another late.
    return add_recipe(model, Option(mode, None), taken).feeds[mode]


def _supply(mode: Mode, ore: Ore) -> Floats:
    """By the day on which the blend ends."""
    load = mode.site.load
    conveyed = ore.opening_stock + load * mode.site.loads_in_reach(ore)
    # The opening stock may exceed the cap, which first applies at the end of the first day.
    stored = max(ore.stock_max, ore.opening_stock) + load * mode.blend_days
    return np.asarray(conveyed.clip(max=stored) / KILOTONNE)
