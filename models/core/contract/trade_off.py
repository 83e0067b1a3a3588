"""The part of the contract for a planner whose run can find several plans that trade one aim against another."""

from abc import ABC, abstractmethod

from phosplan.models.core.solutions import Solution
from phosplan.models.core.tables import Case, Frames


class TradeOffChooser(ABC):
    """Lets `phosplan choose` publish another of the plans that a run has found. Each is a point of the trade-off."""

    @abstractmethod
    def count_points(self, plan: Frames) -> int:
        """Return how many points a run's result tables hold, which is 0 if no trade-off was asked for."""

    @abstractmethod
    def plan_at(self, case: Case, plan: Frames, point: int) -> Solution:
        """Build the whole plan of one of those points. They count from 1."""
