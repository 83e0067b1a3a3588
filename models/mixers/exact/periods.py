"""The paper's model, made linear. It has x (1) for each job, mixer and period.

Each mixer is a path through time and products, so that cleaning (4) is charged across idle periods too.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from phosplan.models.milp.messages import Vector
from phosplan.models.milp.model import Linear, Model, Variable, dot, total
from phosplan.models.mixers.exact.demand import parking, shortfall
from phosplan.models.mixers.plan import Plan, Turn, plan_of
from phosplan.models.mixers.problem import Job, Mixer, Problem, Truck

Node = tuple[int, int]  # a product and a relative time


class PeriodModel:
    """Holds the plans in which each truck leaves by its deadline. With `short`, it minimises what is not loaded."""

    def __init__(self, problem: Problem, deadlines: Sequence[int], *, short: bool = False) -> None:
        self.problem, self.model, self._short = problem, Model(), short
        self.shortfalls: dict[Job, Variable] = {}
        # By mixer and relative period.
        self._work: list[dict[int, dict[Job, Variable]]] = [defaultdict(dict) for _ in problem.mixers]
        for truck, deadline in zip(problem.trucks, deadlines, strict=True):
            self._load(truck, deadline)
        cleaning = total(self._path(mixer) for mixer in problem.mixers)
        if not short:
            self.model.add_cost(problem.weight_cleaning * cleaning)

    @staticmethod
    def variables(problem: Problem, deadlines: Sequence[int]) -> int:
        """About how many it would have."""
        spans = [max(deadline - truck.release, 0) for truck, deadline in zip(problem.trucks, deadlines, strict=True)]
        paths = ((problem.outputs > 0).sum(axis=1) ** 2).sum() * max(deadlines)
        return sum(spans[job.truck] * (len(problem.makers(job)) + 1) for job in problem.jobs) + int(paths)

    def plan(self, values: Vector) -> Plan:
        return plan_of(self.problem, (self._turns(work, values) for work in self._work))

    def _turns(self, work: Mapping[int, Mapping[Job, Variable]], values: Vector) -> Iterator[Turn]:
        for _, jobs in sorted(work.items()):
            yield from ((job, 1) for job, works in jobs.items() if values[works.column] > 0.5)

    def _load(self, truck: Truck, deadline: int) -> None:
        problem, model = self.problem, self.model
        periods: dict[Job, dict[int, dict[int, Variable]]] = {job: defaultdict(dict) for job in truck.jobs}
        for index, parked in parking(model, truck).items():
            mixer, jobs = problem.mixers[index], [job for job in truck.jobs if problem.outputs[index, job.product]]
            for time in range(mixer.relative(truck.release), mixer.relative(deadline)):
                for job in jobs:
                    self._work[index][time][job] = periods[job][int(mixer.periods[time])][index] = model.binary()
                model.require(total(self._work[index][time][job] for job in jobs) <= parked)
        if self._short:
            for job, own in periods.items():
                by_mixer = {m: total(each.get(m, 0) for each in own.values()) for m in problem.makers(job)}
                self.shortfalls[job] = shortfall(model, problem, job, by_mixer)
        else:
            self._wait(truck, deadline, periods)

    def _wait(self, truck: Truck, deadline: int, periods: Mapping[Job, Mapping[int, Mapping[int, Variable]]]) -> None:
        """(2) and (3): the truck is there for as long as any of its order is left, or a mixer still works for it."""
        problem, model = self.problem, self.model
        there = {period: model.binary() for period in range(truck.release, deadline)}
        for period, now in there.items():
            model.require(now >= there.get(period + 1, 0))
            for mixer in {mixer for own in periods.values() for mixer in own[period]}:
                model.require(total(own[period].get(mixer, 0) for own in periods.values()) <= now)
        for job, own in periods.items():
            left = Linear(constant=job.need)
            for period, now in there.items():
                model.require(left <= job.need * now)
                made = dot(problem.outputs[list(own[period]), job.product], own[period].values())
                model.require((after := model.variable()) >= left - made)
                left = after
            model.require(left <= 0)
            # Or the solver's tolerance would cover a tiny order.
            model.require(total(works for each in own.values() for works in each.values()) >= 1)
        waiting = problem.waiting(truck, truck.release) + truck.priority * problem.period_minutes * total(
            there.values()
        )
        model.add_cost(problem.weight_waiting * waiting)

    def _path(self, mixer: Mixer) -> Linear:
        """Gives the cost of its cleanings. Each ends with a period of work, so that none hops through a product."""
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
