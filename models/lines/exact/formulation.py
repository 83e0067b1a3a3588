"""The interface that the two exact models share."""

from abc import ABC, abstractmethod

from phosplan.models.lines.plan import Lot
from phosplan.models.lines.problem import Order, Problem
from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model


class Formulation(ABC):
    """A MILP of a problem, which is built in `model` on construction. Its cost is the objective as published."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, Model()

    def _add_served(self, order: Order) -> Linear:
        """Return 1 for an order that must be made. For an optional one add a binary, and the price of its being 0."""
        if not order.is_optional:
            return Linear(constant=1.0)
        served = self.model.binary()
        self.model.add_cost(order.unserved_cost * (1 - served))
        return served

    @staticmethod
    @abstractmethod
    def estimate_variables(problem: Problem) -> float:
        """Estimate the model's variables without building it. Return infinity if it cannot state the problem."""

    @abstractmethod
    def pull_expression(self) -> Linear:
        """Return the pull K, which breaks ties (equation 19). This may add variables and rows to the model."""

    @abstractmethod
    def read_lots(self, values: Vector) -> list[Lot] | None:
        """Return the lots of a solution, or None if it is feasible only by the solver's tolerance."""
