"""The part of the MILP that splits a blend's ore by when it is drawn from stock.

A slot holds the paper's x for one end day, or for a span of end days. Only the slot in which the blend ends gets ore.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from phosplan.models.blending.exact.detail import COARSE_DAYS, DetailLevel
from phosplan.models.blending.exact.recipes import KILOTONNE, add_recipe, max_blend_mass
from phosplan.models.blending.exact.timing import BinaryByDay
from phosplan.models.blending.problem import Floats, ModeChoice, Ore, ProductionMode
from phosplan.models.milp.model import Linear, Model, dot, total


@dataclass(frozen=True)
class BlendSlot:
    """The ore that a blend takes if it ends on some day from `first_end` to `last_end`."""

    mode: ProductionMode
    first_end: int
    last_end: int
    blend: list[Linear]  # kilotonnes, by the site's ores

    def min_share_drawn(self, day: int) -> float:
        """Return the least share of the blend that is drawn by the end of a day: as if it ended on `last_end`."""
        return self._share_drawn(self.last_end, day)

    def max_share_drawn(self, day: int) -> float:
        """Return the largest share of the blend that is drawn by the end of a day: as if it ended on `first_end`."""
        return self._share_drawn(self.first_end, day)

    def _share_drawn(self, end: int, day: int) -> float:
        """Return the share drawn by the end of `day`, if the blend draws evenly and ends on the day `end`."""
        length = self.mode.blend_days
        return min(max(day - end + length, 0), length) / length


def add_undated_slot(model: Model, mode: ProductionMode, is_chosen: Linear, blend: list[Linear]) -> BlendSlot:
    """Limit a blend to the ore that can reach it, and return one slot that covers all its possible end days."""
    require_supply(model, mode, blend, {mode.possible_blend_ends[-1]: is_chosen})
    return BlendSlot(mode, mode.possible_blend_ends[0], mode.possible_blend_ends[-1], blend)


def add_slots(
    model: Model, mode: ProductionMode, blend: list[Linear], ends: BinaryByDay, detail: DetailLevel
) -> list[BlendSlot]:
    """Split a blend into one slot for each span of its possible end days, and return the slots."""
    if detail.focus is not None and len(ends) == 1 and min(ends) - mode.blend_days + 1 >= detail.focus.stop:
        return [_add_provisional_slot(model, mode, blend, ends)]
    span = detail.span_days or 1
    # How fast an overfull stock comes down depends on the blend that starts first, so those days are kept apart.
    apart = mode.possible_blend_ends[:1] if mode.site.starts_overfull else ()
    spans = [list(days) for _, days in groupby(ends, key=lambda day: (day in apart, (day + detail.span_shift) // span))]
    slots = []
    for days in spans:
        span_ends = {day: ends[day] for day in days}
        part = blend if len(spans) == 1 else _add_slot_blend(model, mode, total(span_ends.values()))
        require_supply(model, mode, part, span_ends)
        slots.append(BlendSlot(mode, days[0], days[-1], part))
    if len(spans) > 1:
        for index, whole in enumerate(blend):
            model.require(total(slot.blend[index] for slot in slots).equals(whole))
    return slots


def require_supply(model: Model, mode: ProductionMode, blend: Sequence[Linear], ends: Mapping[int, Linear]) -> None:
    """Require that a blend takes no more of each ore than can have reached it by its last day.

    `ends` gives, for each possible last day, the expression that is 1 if the blend ends then.
    """
    for ore, mass in zip(mode.site.ores, blend, strict=True):
        model.require(mass <= dot(_max_supply(mode, ore)[list(ends)], ends.values()))


def _add_provisional_slot(model: Model, mode: ProductionMode, blend: list[Linear], ends: BinaryByDay) -> BlendSlot:
    """Return the slot of a blend that has one day, after those in focus. It may count on ore that comes a bit later."""
    ((end, is_chosen),) = ends.items()
    last_end = max(day for day in mode.possible_blend_ends if day < end + COARSE_DAYS)
    require_supply(model, mode, blend, {last_end: is_chosen})
    return BlendSlot(mode, end, last_end, blend)


def _add_slot_blend(model: Model, mode: ProductionMode, is_chosen: Linear) -> list[Linear]:
    """Add and return one slot's mass of each ore. The masses are zero unless the slot is chosen."""
    if mode.order.receives_coproduct:
        blend: list[Linear] = [model.variable() for _ in mode.site.ores]
        model.require(total(blend) <= is_chosen * max_blend_mass(mode))
        return blend
    # Each part meets the charter by itself, or the relaxation would draw one ore early and another late.
    return add_recipe(model, ModeChoice((mode,)), is_chosen).blends[mode]


def _max_supply(mode: ProductionMode, ore: Ore) -> Floats:
    """Return the most kilotonnes of an ore that a blend can take, by the day on which the blend ends."""
    load = mode.site.load_tonnes
    conveyed = ore.opening_stock + load * mode.site.max_conveyable_loads(ore)
    # The opening stock may exceed the cap, which first applies at the end of the first day.
    stored = max(ore.stock_max, ore.opening_stock) + load * mode.blend_days
    return np.asarray(conveyed.clip(max=stored) / KILOTONNE)
