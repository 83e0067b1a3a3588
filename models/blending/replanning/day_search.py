"""Gives other days to the blends and treatments that are in the way of a dragged one, and to as few as it can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

# The search ends after trying so many days, with the best that it has found.
_MAX_TRIALS = 4000
# Whether there is any room is asked for every day of a drag, so it gets fewer.
_QUICK_TRIALS = 100


@dataclass(eq=False)
class Step:
    """An order's blend, or the end that it shares with a linked order. It is placed by the number of its last day."""

    day: int  # where it is in the draft
    holds: Mapping[str, int]  # for each resource, the days that it is held up to the last one
    costs: Mapping[int, float]  # how much each possible day disturbs; with none it must stay
    # For each step that is tied to it, the least and the most days by which this one may end later than that.
    gaps: dict["Step", tuple[float, float]] = field(default_factory=dict)

    def collides(self, day: int, other: "Step", other_day: int) -> bool:
        """Return whether the two steps cannot end on these days."""
        least, most = self.gaps.get(other, (-inf, inf))
        return not least <= day - other_day <= most or any(
            day - days < other_day and other_day - other.holds[resource] < day
            for resource, days in self.holds.items()
            if resource in other.holds
        )


class DaySearch:
    """A branch and bound, which places the given steps, then those that they collide with, and so on."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self._neighbours = {
            step: [each for each in steps if each is not step and (each in step.gaps or each.holds.keys() & step.holds)]
            for step in steps
        }
        self._fixed = {step: step.day for step in steps if not step.costs}
        self._best: dict[Step, int] | None = None
        self._least, self._trials_left, self._takes_any = inf, _MAX_TRIALS, False

    def place(self, dragged: Sequence[Step]) -> dict[Step, int] | None:
        """Return the days of these steps and of all that must give way, or None if no room is found."""
        self._extend(self._fixed, [step for step in dragged if step.costs], 0.0)
        return self._best

    def has_room(self, dragged: Sequence[Step]) -> bool:
        """Return whether a short search finds any days for these steps, however much must give way."""
        self._best, self._least, self._trials_left, self._takes_any = None, inf, _QUICK_TRIALS, True
        return self.place(dragged) is not None

    def _extend(self, placed: dict[Step, int], waiting: list[Step], cost: float) -> None:
        if not waiting:
            self._best, self._least = placed, cost
            return
        # The step with the fewest days left goes first, so that a dead end shows early.
        options = {step: self._list_days(step, placed) for step in waiting}
        step = min(waiting, key=lambda each: len(options[each]))
        rest = [each for each in waiting if each is not step]
        trials = []
        for day in options[step]:
            free = (each for each in self._neighbours[step] if each not in placed and each not in rest)
            hit = [each for each in free if step.collides(day, each, each.day)]
            trials.append((step.costs[day] + len(hit), day, hit))
        for bound, day, hit in sorted(trials, key=lambda trial: trial[:2]):
            if cost + bound >= self._least or not self._trials_left or (self._takes_any and self._best):
                return
            self._trials_left -= 1
            self._extend(placed | {step: day}, [*rest, *hit], cost + bound)

    def _list_days(self, step: Step, placed: dict[Step, int]) -> list[int]:
        near = [each for each in self._neighbours[step] if each in placed]
        return [day for day in step.costs if not any(step.collides(day, each, placed[each]) for each in near)]
