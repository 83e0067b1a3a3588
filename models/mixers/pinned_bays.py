"""Finds a bay for each pinned truck, or proves that one has none beside the others."""

from collections.abc import Iterable, Mapping, Sequence

from phosplan.models.core.views import list_names
from phosplan.models.mixers.problem import BayStay


class PinnedBays:
    """Holds the stays of the pinned trucks, which keep the limit on a bay. Without a limit it holds none."""

    def __init__(self, trucks_per_bay: int | None) -> None:
        self._limit = trucks_per_bay
        self._choices: dict[str, Sequence[int]] = {}  # the one or two bays that each truck may have
        self.stays: dict[str, BayStay] = {}

    def add(self, truck: str, choices: Sequence[int], start: int, end: int) -> str:
        """Give a truck one of these bays, and return "", or else say why not. Other trucks may change sides for it."""
        if not self._limit:
            return ""
        tried = [self.stays | {truck: BayStay(position, start, end)} for position in choices]
        for stays in sorted(tried, key=lambda each: bool(self._find_crowd(each, [truck]))):
            if settled := self._make_room(stays, truck):
                self.stays, self._choices[truck] = settled, choices
                return ""
        others = sorted({name for stays in tried for name in self._find_crowd(stays, [truck])} - {truck})
        bays = f"bay {choices[0]} is" if len(choices) == 1 else f"bays {choices[0]} and {choices[1]} are"
        return f"{bays} full then, with the pinned truck{'s' * (len(others) > 1)} {list_names(others)}"

    def _make_room(self, first: dict[str, BayStay], truck: str) -> dict[str, BayStay] | None:
        """Return the stays with trucks moved to their other side until no bay is too full, or None if none can be.

        One truck of any crowd has to move, and none needs to move twice, so this search misses nothing.
        """
        stack = [(first, [truck])]
        while stack:
            stays, settled = stack.pop()
            if not (crowd := self._find_crowd(stays, reversed(settled))):
                return stays
            for name in (name for name in crowd if name not in settled):
                others = (each for each in self._choices[name] if each != stays[name].position)
                stack += [(stays | {name: stays[name]._replace(position=each)}, [*settled, name]) for each in others]
        return None

    def _find_crowd(self, stays: Mapping[str, BayStay], trucks: Iterable[str]) -> list[str]:
        """Return one truck more than a bay holds, which stand in it at once during the stay of one of these."""
        assert self._limit
        for position, start, end in (stays[truck] for truck in trucks):
            near = {n: s for n, s in stays.items() if s.position == position and s.start < end and start < s.end}
            for time in sorted(max(stay.start, start) for stay in near.values()):
                if len(crowd := [name for name, stay in near.items() if stay.start <= time < stay.end]) > self._limit:
                    return crowd[-self._limit - 1 :]
        return []
