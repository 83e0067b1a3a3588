"""Grades that are known only to within a margin, and ratios of grades. Arrays are by component."""

from dataclasses import dataclass
from math import inf, nan
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Grades = NDArray[np.float64]
Value = TypeVar("Value")
# A smaller denominator is 0, but for the trace of an ore that a solver leaves in a blend.
_NOISE = 1e-8


class Readings(NamedTuple, Generic[Value]):
    """Something that follows from the assays: as they are given, and at either end of their margins.

    No step from the ore to the delivery lowers a grade because an assay rises, and none mixes two components. So each
    grade of a product lies between its `lowest` and its `highest`, and can be at either whatever the other grades are.
    """

    assayed: Value
    lowest: Value  # each assay less its margin, but not below 0
    highest: Value  # each assay plus its margin


@dataclass(frozen=True, eq=False)
class Ratio:
    """One weighted sum of a product's grades over another, with the product's limits. An absent limit is infinite."""

    id: str
    numerator: Grades  # the factor of each component; 0 where it has no part
    denominator: Grades  # likewise, and never negative
    min: float
    max: float

    def limit_weights(self) -> list[Grades]:
        """Return weights for each limit, such that it holds if the weighted sum of the grades is at most 0.

        A component on both sides gets one weight, so its assay is not taken to be too high and too low at once.
        """
        limits = ((self.min, -1), (self.max, 1))
        return [sign * (self.numerator - limit * self.denominator) for limit, sign in limits if abs(limit) < inf]

    def value(self, grades: Grades) -> float:
        """Return the ratio of these grades, or NaN if its denominator is 0."""
        denominator = float(self.denominator @ grades)
        return float(self.numerator @ grades) / denominator if denominator > _NOISE else nan

    def readings(self, grades: Readings[Grades]) -> Readings[float]:
        """Return the ratio as assayed, and the least and the most that the margins let it be."""
        return Readings(self.value(grades.assayed), self._extreme(grades, -1), self._extreme(grades, 1))

    def _extreme(self, grades: Readings[Grades], sign: int) -> float:
        """Return the highest ratio if `sign` is 1 and the lowest if it is -1, or NaN if there is no such bound.

        Each round moves to the grades that break the ratio so far by the most (Dinkelbach's method).
        """
        ratio = self.value(grades.assayed)
        while not np.isnan(ratio):
            weights = sign * (self.numerator - ratio * self.denominator)
            worst = np.where(weights > 0, grades.highest, grades.lowest)
            if (
                weights @ worst <= 1e-12 * (np.abs(weights) @ worst)
                or (found := self.value(worst)) * sign <= ratio * sign
            ):
                break
            ratio = found
        return ratio
