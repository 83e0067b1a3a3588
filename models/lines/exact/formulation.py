"""What the two models have in common."""

from abc import ABC, abstractmethod

from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Problem
from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model


class Formulation(ABC):
    """The model's cost is the objective, in the units of the summary."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, Model()

    @staticmethod
    @abstractmethod
    def variables(problem: Problem) -> float:
        """About how many it would have; infinite if it cannot state the problem."""

    @abstractmethod
    def pull(self) -> Linear:
        """K (19). It may add to the model."""

    @abstractmethod
    def lots(self, values: Vector) -> list[Lot] | None:
        """None if the solution holds only by the solver's tolerance."""
