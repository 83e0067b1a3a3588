"""The part of the MILP that says when blends and treatments run (equations 2, 11, 12 and 15 to 18)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from phosplan.models.blending.problem import OrderGroup, ProductionMode
from phosplan.models.milp.model import Linear, Model, Variable, dot, total

BinaryByDay = dict[int, Variable]
# A blending plant as ("site", its id), or a treatment unit as ("unit", its id).
Resource = tuple[str, str]
Ends = TypeVar("Ends", bound=Iterable[int])


@dataclass(frozen=True)
class DateVariables:
    """The binaries that choose the last day of one mode's blend, and the last day of its order."""

    blend_ends: BinaryByDay  # the paper's o
    ends: BinaryByDay  # the paper's ω; the same binaries if there is no treatment


def add_dates(model: Model, mode: ProductionMode, is_chosen: Linear, blend_end_days: Sequence[int]) -> DateVariables:
    """Add the binaries that date a mode's blend and treatment, and require that the treatment follows the blend."""
    blend_ends = _add_day_binaries(model, blend_end_days, is_chosen)
    if not mode.units:
        return DateVariables(blend_ends, blend_ends)
    lag = mode.treatment_days
    ends = _add_day_binaries(
        model, [day for day in mode.possible_ends if blend_end_days and day - lag >= blend_end_days[0]], is_chosen
    )
    for day in ends:
        # Equation 16, day by day: the treatment cannot have ended while the blend is still to end.
        still_blending = [binary for end, binary in blend_ends.items() if end > day - lag]
        if still_blending:
            model.require(
                total([*still_blending, *(binary for end, binary in ends.items() if end <= day)]) <= is_chosen
            )
    return DateVariables(blend_ends, ends)


def require_one_at_a_time(model: Model, dates: Mapping[ProductionMode, DateVariables]) -> None:
    """Require that a blending plant or a unit holds at most one order on any day (equations 12 and 17)."""
    occupants: dict[tuple[Resource, int], list[Linear]] = defaultdict(list)
    for mode, mode_dates in dates.items():
        for resource, length, ends in _resource_uses(mode, mode_dates.blend_ends, mode_dates.ends):
            for end in ends:
                for day in range(end - length + 1, end + 1):
                    occupants[resource, day].append(ends[end])
    for on_day in occupants.values():
        if len(on_day) > 1:
            model.require(total(on_day) <= 1)


def require_same_end(model: Model, group: OrderGroup, dates: Mapping[ProductionMode, DateVariables]) -> None:
    """Require that a calcined order and the receiver of its co-product end on the same day (equation 18)."""
    difference: dict[int, Linear] = defaultdict(Linear)
    for mode in (mode for mode in group.modes if not mode.is_unlinked):
        for day, binary in dates[mode].ends.items():
            difference[day] += binary * (1 if mode.order is group.orders[0] else -1)
    for on_day in difference.values():
        model.require(on_day.equals(0))


def require_enough_days(model: Model, mode_chosen: Mapping[ProductionMode, Linear]) -> None:
    """Require that the work which must fall within an interval fits into a resource's usable days in it.

    This is what equations 12 and 17 imply for a model that has no dates.
    """
    uses: dict[Resource, list[tuple[set[int], int, Linear]]] = defaultdict(list)
    for mode, is_chosen in mode_chosen.items():
        for resource, length, ends in _resource_uses(mode, mode.possible_blend_ends, mode.possible_ends):
            uses[resource].append(({end - back for end in ends for back in range(length)}, length, is_chosen))
    for items in uses.values():
        spans = [(min(days), max(days)) for days, _, _ in items]
        for first in sorted({first for first, _ in spans}):
            for last in sorted({last for _, last in spans}):
                inside = [item for item, (a, b) in zip(items, spans, strict=True) if first <= a and b <= last]
                usable = len(set().union(*(days for days, _, _ in inside)))
                lengths = [length for _, length, _ in inside]
                if sum(lengths) > usable:
                    model.require(dot(lengths, [is_chosen for _, _, is_chosen in inside]) <= usable)


def _resource_uses(mode: ProductionMode, blend_ends: Ends, ends: Ends) -> Iterator[tuple[Resource, int, Ends]]:
    """Yield each resource that a mode occupies, with the number of days and the possible last days."""
    yield ("site", mode.site.id), mode.blend_days, blend_ends
    for unit in mode.units:
        yield ("unit", unit), mode.treatment_days, ends


def _add_day_binaries(model: Model, days: Iterable[int], is_chosen: Linear) -> BinaryByDay:
    """Add a binary for each day, of which exactly one is 1 if the mode is chosen, and none otherwise."""
    binaries = {day: model.binary() for day in days}
    model.require(total(binaries.values()).equals(is_chosen))
    return binaries
