"""Adds `trucks_per_bay` to the exact model."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model, Variable, total
from phosplan.models.mixers.problem import Problem, Truck


class BayLimit:
    """Gives each truck a bay, in which it stands from its first load to its last, and limits how many do so at once."""

    def __init__(self, model: Model, problem: Problem) -> None:
        self._model, self._problem = model, problem
        self._chosen: dict[Truck, dict[int, Variable]] = {}  # by the bay's position
        self._standing = defaultdict[tuple[int, int], list[Variable]](list)  # by that and the calendar period

    def choose_bay(self, truck: Truck, loaded: Linear) -> dict[int, Linear]:
        """Make a truck choose one bay if it is loaded. Return, by mixer, an expression that is 1 if it reaches that."""
        problem = self._problem
        chosen = self._chosen[truck] = {each: self._model.binary() for each in problem.suited_bay_positions(truck)}
        self._model.require(total(chosen.values()).equals(loaded))
        mixers = sorted({mixer for position in chosen for mixer in problem.mixers_by_bay[position]})
        return {mixer: self._beside(mixer, chosen) for mixer in mixers}

    def add_stay(self, truck: Truck, periods: range, busy: Mapping[int, Mapping[int, Linear]]) -> None:
        """Make a truck stand in its bay whenever it has begun to load and has not finished.

        `busy` says, by calendar period and mixer, whether that mixer works for the truck.
        """
        model = self._model
        begun, unfinished = ({period: model.variable(0, 1) for period in periods} for _ in range(2))
        for period in periods:
            model.require(begun[period] >= begun.get(period - 1, 0))
            model.require(unfinished[period] >= unfinished.get(period + 1, 0))
            standing = {position: model.variable(0, 1) for position in self._chosen[truck]}
            for position, stands in standing.items():
                model.require(stands <= self._chosen[truck][position])
                self._standing[position, period].append(stands)
            model.require(total(standing.values()) >= begun[period] + unfinished[period] - 1)
            for mixer, works in busy.get(period, {}).items():
                for upper in (begun[period], unfinished[period], self._beside(mixer, standing)):
                    model.require(works <= upper)

    def require_room(self) -> None:
        """Limit the trucks in each bay and period. Call it once all stays are added."""
        problem = self._problem
        assert problem.trucks_per_bay
        reserved = Counter((stay.position, t) for stay in problem.reserved_stays for t in range(stay.start, stay.end))
        for key, standing in self._standing.items():
            self._model.require(total(standing) <= problem.trucks_per_bay - reserved[key])

    def read_positions(self, values: Vector) -> dict[int, int]:
        """Return the position of each loaded truck's bay, by the truck's index."""
        return {
            truck.index: position
            for truck, chosen in self._chosen.items()
            for position, is_chosen in chosen.items()
            if values[is_chosen.column] > 0.5
        }

    def _beside(self, mixer: int, by_bay: Mapping[int, Variable]) -> Linear:
        return total(by_bay.get(position, 0) for position in self._problem.mixers[mixer].bay_positions)
