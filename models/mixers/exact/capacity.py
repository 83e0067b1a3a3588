"""Finds how much of the demand cannot be loaded, by a small model that counts periods and does not place them.

Work may be interrupted, so it fits if, for each arrival, the trucks from then on fit in the periods from then on. That
is exact if cleaning takes no time and the bays have no limit, and otherwise a relaxation.
"""

from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model, total
from phosplan.models.mixers.exact.demand import add_loaded, add_shortfall, require_one_bay
from phosplan.models.mixers.plan import Plan, build_plan
from phosplan.models.mixers.problem import Job, Mixer, Problem


class CapacityModel:
    """Chooses each truck's bay and each job's number of periods on each mixer, to leave the least unloaded.

    `shortfalls` has the variable for each job's unloaded quantity. With `may_put_off`, `loaded` has a binary for each
    truck, without which it gets no periods.
    """

    def __init__(self, problem: Problem, *, may_put_off: bool = False) -> None:
        self.problem, self.model = problem, Model()
        self.loaded = add_loaded(self.model, problem, may_put_off=may_put_off)
        self._periods: dict[Job, dict[int, Linear]] = {}
        for truck in problem.trucks:
            parked = require_one_bay(self.model, truck, self.loaded[truck])
            for job in truck.jobs:
                self._periods[job] = {
                    mixer: self._add_periods_variable(job, mixer, parked[mixer])
                    for mixer in problem.eligible_mixers(job)
                }
        self.shortfalls = {
            job: add_shortfall(self.model, problem, job, periods) for job, periods in self._periods.items()
        }
        for mixer in problem.mixers:
            self._require_capacity(mixer)

    def read_plan(self, values: Vector) -> Plan:
        """Build a plan from the solver's values. Each mixer takes its jobs in the order of the trucks' arrival."""
        sequences = (
            [(job, round(periods[mixer].value(values))) for job, periods in self._periods.items() if mixer in periods]
            for mixer in range(len(self.problem.mixers))
        )
        return build_plan(self.problem, sequences)

    def _add_periods_variable(self, job: Job, mixer: int, parked: Linear) -> Linear:
        """Add the number of periods that a mixer gives a job, which is 0 unless the truck is parked there."""
        most = min(self.problem.periods_needed(mixer, job, job.min_quantity), self.problem.horizon)
        periods = self.model.variable(0, most, integer=True)
        self.model.require(periods <= most * parked)
        return periods

    def _require_capacity(self, mixer: Mixer) -> None:
        """Require that the work for each truck and all later ones fits in the mixer's periods after its arrival."""
        later: Linear = Linear()
        for truck in reversed(self.problem.trucks):
            periods = [self._periods[job].get(mixer.index, 0) for job in truck.jobs]
            from_now = self.model.variable(0, len(mixer.periods) - mixer.working_time(truck.release))
            self.model.require(from_now >= later + total(periods))
            later = from_now
