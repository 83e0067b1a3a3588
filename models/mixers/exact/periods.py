"""Builds the exact model: the paper's time-indexed model, made linear.

A binary x (equation 1) says whether a mixer works on a job in a period. Each mixer is also a unit flow through a
network of products and times, so that a cleaning (equation 4) is charged across idle periods too.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model, Variable, dot, total
from phosplan.models.mixers.bay_timing import Load
from phosplan.models.mixers.exact.bays import BayLimit
from phosplan.models.mixers.exact.demand import add_loaded, add_shortfall, require_one_bay
from phosplan.models.mixers.plan import Plan, build_plan_from_loads
from phosplan.models.mixers.problem import Job, Mixer, Problem, Truck

Node = tuple[int, int]  # a node of a mixer's flow network: the product in it, and a working time


class PeriodModel:
    """Models all plans in which each truck leaves by its deadline, a calendar time, and minimises the objective.

    With `allow_shortfall` it minimises the unloaded quantity instead, and `shortfalls` has each job's variable for it.
    With `may_put_off`, `loaded` has a binary for each truck, without which it gets no work and does not wait.
    """

    def __init__(
        self, problem: Problem, deadlines: Sequence[int], *, allow_shortfall: bool = False, may_put_off: bool = False
    ) -> None:
        self.problem, self.model, self._allow_shortfall = problem, Model(), allow_shortfall
        self.shortfalls: dict[Job, Variable] = {}
        self.loaded = add_loaded(self.model, problem, may_put_off=may_put_off)
        # The binaries x, by mixer, working period and job.
        self._work: list[dict[int, dict[Job, Variable]]] = [defaultdict(dict) for _ in problem.mixers]
        self._bays = BayLimit(self.model, problem) if problem.trucks_per_bay else None
        for truck, deadline in zip(problem.trucks, deadlines, strict=True):
            self._add_truck(truck, deadline)
        if self._bays:
            self._bays.require_room()
        cleaning = total(self._add_cleaning_flow(mixer) for mixer in problem.mixers)
        if not allow_shortfall:
            self.model.add_cost(problem.weight_cleaning * cleaning)

    @staticmethod
    def estimate_variables(problem: Problem, deadlines: Sequence[int]) -> int:
        """Estimate how many variables the model would have, without building it."""
        spans = [max(deadline - truck.release, 0) for truck, deadline in zip(problem.trucks, deadlines, strict=True)]
        paths = ((problem.outputs > 0).sum(axis=1) ** 2).sum() * max(deadlines)
        work = sum(spans[job.truck] * (len(problem.eligible_mixers(job)) + 1) for job in problem.jobs)
        stays = sum(spans) * (len(problem.mixers_by_bay) + 2) if problem.trucks_per_bay else 0
        return work + stays + int(paths)

    def read_plan(self, values: Vector) -> Plan:
        """Build a plan from the solver's values."""
        timed = [
            (mixer.periods[time], Load(mixer.index, job, 1))
            for mixer, work in zip(self.problem.mixers, self._work, strict=True)
            for time, jobs in work.items()
            for job, works in jobs.items()
            if values[works.column] > 0.5
        ]
        loads = (load for _, load in sorted(timed, key=lambda each: each[0]))
        return build_plan_from_loads(self.problem, loads, self._bays.read_positions(values) if self._bays else {})

    def _add_truck(self, truck: Truck, deadline: int) -> None:
        """Add a truck's bay and the binaries of its jobs, and then either its shortfalls or its demand and waiting."""
        problem, model = self.problem, self.model
        # The same binaries as in `_work`, by job, calendar period and mixer.
        periods: dict[Job, dict[int, dict[int, Variable]]] = {job: defaultdict(dict) for job in truck.jobs}
        loaded, busy = self.loaded[truck], defaultdict[int, dict[int, Linear]](dict)
        reach = self._bays.choose_bay(truck, loaded) if self._bays else require_one_bay(model, truck, loaded)
        for index, parked in reach.items():
            mixer, jobs = problem.mixers[index], [job for job in truck.jobs if problem.outputs[index, job.product]]
            for time in range(mixer.working_time(truck.release), mixer.working_time(deadline)):
                for job in jobs:
                    self._work[index][time][job] = periods[job][int(mixer.periods[time])][index] = model.binary()
                works = busy[int(mixer.periods[time])][index] = total(self._work[index][time][job] for job in jobs)
                model.require(works <= parked)
        if self._bays:
            self._bays.add_stay(truck, range(truck.release, deadline), busy)
        if self._allow_shortfall:
            for job, by_period in periods.items():
                by_mixer = {
                    m: total(each.get(m, 0) for each in by_period.values()) for m in problem.eligible_mixers(job)
                }
                self.shortfalls[job] = add_shortfall(model, problem, job, by_mixer)
        else:
            self._add_demand_and_waiting(truck, deadline, periods)

    def _add_demand_and_waiting(
        self, truck: Truck, deadline: int, periods: Mapping[Job, Mapping[int, Mapping[int, Variable]]]
    ) -> None:
        """Require that a truck gets its whole order, and add its waiting to the cost (equations 2 and 3).

        The truck is present for as long as any of its order is left, or a mixer still works for it.
        """
        problem, model, loaded = self.problem, self.model, self.loaded[truck]
        present = {period: model.binary() for period in range(truck.release, deadline)}
        for period, is_present in present.items():
            model.require(is_present >= present.get(period + 1, 0))
            for mixer in {mixer for by_period in periods.values() for mixer in by_period[period]}:
                model.require(total(by_period[period].get(mixer, 0) for by_period in periods.values()) <= is_present)
        for job, by_period in periods.items():
            left = job.min_quantity * loaded
            for period, is_present in present.items():
                model.require(left <= job.min_quantity * is_present)
                made = dot(problem.outputs[list(by_period[period]), job.product], by_period[period].values())
                model.require((after := model.variable()) >= left - made)
                left = after
            model.require(left <= 0)
            # Without this, the solver's tolerance could cover a tiny order.
            model.require(total(works for each in by_period.values() for works in each.values()) >= loaded)
        per_period = truck.priority * problem.period_minutes
        waiting = problem.weighted_waiting(truck, truck.release) * loaded + per_period * total(present.values())
        model.add_cost(problem.weight_waiting * waiting)

    def _add_cleaning_flow(self, mixer: Mixer) -> Linear:
        """Add a mixer's flow through products and times, and return the cost of its cleanings.

        Each cleaning must be followed by a period of work, so that the flow cannot pass through a product without
        making it.
        """
        model, work, costs = self.model, self._work[mixer.index], []
        products = sorted({mixer.product, *(job.product for jobs in work.values() for job in jobs)})
        arriving, leaving = defaultdict[Node, list[Linear]](list), defaultdict[Node, list[Linear]](list)
        arriving[mixer.product, 0].append(Linear(constant=1.0))
        for time in range(max(work, default=-1) + 1):
            for product in products:
                making = [works for job, works in work[time].items() if job.product == product]
                staying, entering = model.variable(0, 1), []
                leaving[product, time].append(staying)
                for before in products if making else ():
                    change = (mixer.index, before, product)
                    if before != product and (start := time - self.problem.cleaning_periods[change]) >= 0:
                        entering.append(cleaned := model.variable(0, 1))
                        leaving[before, start].append(cleaned)
                        costs.append(self.problem.cleaning_costs[change] * cleaned)
                arriving[product, time + 1] += [staying, *entering]
                if making:
                    model.require(total(entering) <= total(making))
                    model.require(total(making) <= staying + total(entering))
        for node, arcs in leaving.items():
            model.require(total(arcs).equals(total(arriving[node])))
        return total(costs)
