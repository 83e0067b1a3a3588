"""How much of the demand cannot be loaded, by a small model that counts periods and does not place them.

Work may be interrupted, so it fits if, for each arrival, the trucks from then on fit in the periods from then on.
That is exact where cleaning takes no time, and else a relaxation.
"""

from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model, total
from phosplan.models.mixers.exact.demand import parking, shortfall
from phosplan.models.mixers.plan import Plan, plan_of
from phosplan.models.mixers.problem import Job, Mixer, Problem


class CapacityModel:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, Model()
        self._periods: dict[Job, dict[int, Linear]] = {}
        for truck in problem.trucks:
            parked = parking(self.model, truck)
            for job in truck.jobs:
                self._periods[job] = {mixer: self._share(job, mixer, parked[mixer]) for mixer in problem.makers(job)}
        self.shortfalls = {job: shortfall(self.model, problem, job, own) for job, own in self._periods.items()}
        for mixer in problem.mixers:
            self._fit(mixer)

    def plan(self, values: Vector) -> Plan:
        """In the order of arrival."""
        sequences = (
            [(job, round(own[mixer].value(values))) for job, own in self._periods.items() if mixer in own]
            for mixer in range(len(self.problem.mixers))
        )
        return plan_of(self.problem, sequences)

    def _share(self, job: Job, mixer: int, parked: Linear) -> Linear:
        most = min(self.problem.length(mixer, job, job.need), self.problem.horizon)
        periods = self.model.variable(0, most, integer=True)
        self.model.require(periods <= most * parked)
        return periods

    def _fit(self, mixer: Mixer) -> None:
        later: Linear = Linear()
        for truck in reversed(self.problem.trucks):
            own = [self._periods[job].get(mixer.index, 0) for job in truck.jobs]
            from_now = self.model.variable(0, len(mixer.periods) - mixer.relative(truck.release))
            self.model.require(from_now >= later + total(own))
            later = from_now
