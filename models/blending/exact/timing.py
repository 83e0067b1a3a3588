"""When blends and treatments run: (2), (11), (12) and (15) to (18)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from phosplan.models.blending.problem import Job, Mode
from phosplan.models.milp.model import Linear, Model, Variable, dot, total

ByDay = dict[int, Variable]
Resource = tuple[str, str]
Ends = TypeVar("Ends", bound=Iterable[int])


@dataclass(frozen=True)
class Dates:
    """For one mode, a binary by day."""

    blend_ends: ByDay  # o
    ends: ByDay  # ω


def add_dates(model: Model, mode: Mode, chosen: Linear, blend_days: Sequence[int]) -> Dates:
    blend_ends = _one_of(model, blend_days, chosen)
    if not mode.units:
        return Dates(blend_ends, blend_ends)
    lag = mode.treatment_days
    ends = _one_of(model, [day for day in mode.ends if blend_days and day - lag >= blend_days[0]], chosen)
    for day in ends:
        # (16), day by day: the treatment cannot have ended while the blend is still to end.
        still_blending = [var for end, var in blend_ends.items() if end > day - lag]
        if still_blending:
            model.require(total([*still_blending, *(var for end, var in ends.items() if end <= day)]) <= chosen)
    return Dates(blend_ends, ends)


def require_one_at_a_time(model: Model, dates: Mapping[Mode, Dates]) -> None:
    """(12) and (17): a blending plant or a unit holds one order on any day."""
    holders: dict[tuple[Resource, int], list[Linear]] = defaultdict(list)
    for mode, own in dates.items():
        for resource, length, ends in _uses(mode, own.blend_ends, own.ends):
            for end in ends:
                for day in range(end - length + 1, end + 1):
                    holders[resource, day].append(ends[end])
    for holding in holders.values():
        if len(holding) > 1:
            model.require(total(holding) <= 1)


def require_same_end(model: Model, job: Job, dates: Mapping[Mode, Dates]) -> None:
    """(18)."""
    difference: dict[int, Linear] = defaultdict(Linear)
    for mode in job.modes:
        for day, var in dates[mode].ends.items():
            difference[day] += var * (1 if mode.order is job.orders[0] else -1)
    for on_day in difference.values():
        model.require(on_day.equals(0))


def require_enough_days(model: Model, chosen: Mapping[Mode, Linear]) -> None:
    """What (12) and (17) imply without dates: work that is bound to a period fits in its usable days."""
    work: dict[Resource, list[tuple[set[int], int, Linear]]] = defaultdict(list)
    for mode, var in chosen.items():
        for resource, length, ends in _uses(mode, mode.blend_ends, mode.ends):
            work[resource].append(({end - back for end in ends for back in range(length)}, length, var))
    for items in work.values():
        periods = [(min(days), max(days)) for days, _, _ in items]
        for first in sorted({first for first, _ in periods}):
            for last in sorted({last for _, last in periods}):
                inside = [item for item, (a, b) in zip(items, periods, strict=True) if first <= a and b <= last]
                usable = len(set().union(*(days for days, _, _ in inside)))
                lengths = [length for _, length, _ in inside]
                if sum(lengths) > usable:
                    model.require(dot(lengths, [var for _, _, var in inside]) <= usable)


def _uses(mode: Mode, blend_ends: Ends, ends: Ends) -> Iterator[tuple[Resource, int, Ends]]:
    yield ("site", mode.site.id), mode.blend_days, blend_ends
    for unit in mode.units:
        yield ("unit", unit), mode.treatment_days, ends


def _one_of(model: Model, days: Iterable[int], chosen: Linear) -> ByDay:
    binaries = {day: model.binary() for day in days}
    model.require(total(binaries.values()).equals(chosen))
    return binaries
