"""The one-piece model of Hilali et al. (2023), with its slips corrected: the baseline, and the tests' oracle.

It shares the derived parameters with the planner, and none of its formulation. As in the paper, an order is
either always calcined, by one routing, or never.
"""

from collections import defaultdict
from collections.abc import Iterable
from math import inf, isnan

from phosplan.models.blending.problem import Job, Mode, Order, Ore, Problem, Site
from phosplan.models.milp.model import Linear, Model, between, dot, total

# A mass, followed by grade × mass for each component.
Flow = list[Linear]


class PaperModel:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, Model()
        self.busy: dict[tuple[str, int], list[Linear]] = defaultdict(list)
        self.drawn: dict[tuple[Ore, int], list[Linear]] = defaultdict(list)
        for job in problem.jobs:
            self._job(job)
        for holders in self.busy.values():
            self.model.require(total(holders) <= 1)  # (12), (17)
        for site in problem.sites:
            self._stocks(site)

    def _job(self, job: Job) -> None:
        made = [self._order([mode for mode in job.modes if mode.order is order]) for order in job.orders]
        flows = [flow for flow, _, _ in made]
        if job.options and job.options[0].mode.calcination:
            flows[0], coproduct = self._calcine(job, flows[0], ore=made[0][1])
            if len(made) == 2:
                flows[1] = _mixed((1, flows[1]), (1, coproduct))
                self.model.require(made[0][2].equals(made[1][2]))  # (18)
        for order, flow in zip(job.orders, flows, strict=True):
            self._deliver(order, flow)

    def _order(self, modes: list[Mode]) -> tuple[Flow, Linear, Linear]:
        """What the order's ore yields, how much ore that is, and the order's last day."""
        model, chosen, ends, ores = self.model, list[Linear](), [], []
        parts = [(0.0, [Linear()] * (1 + len(self.problem.components)))]
        for mode in modes:
            o = {day: self._held([mode.site.id], day, mode.blend_days) for day in mode.blend_ends}
            w = {day: self._held(mode.units, day, mode.treatment_days) for day in mode.ends} if mode.units else o
            if mode.units:
                model.require(total(w.values()).equals(total(o.values())))  # (15)
                model.require(dot([day - mode.treatment_days for day in w], w.values()) >= dot(o, o.values()))  # (16)
            x = [total(ore) for ore in zip(*(self._feed(mode, day, o[day]) for day in o), strict=True)]
            parts.append((1.0, [dot(mode.yields, x), *(dot(column, x) for column in mode.contents.T)]))
            model.add_cost(total(x) * mode.cost_per_tonne)  # (1)
            chosen += o.values()
            ends.append(dot(w, w.values()))
            ores += x
        model.require(total(chosen).equals(1))  # (2)
        return _mixed(*parts), total(ores), total(ends)

    def _held(self, resources: list[str] | tuple[str, ...], end: int, days: int) -> Linear:
        binary = self.model.binary()
        for resource in resources:
            for day in range(end - days + 1, end + 1):
                self.busy[resource, day].append(binary)
        return binary

    def _feed(self, mode: Mode, end: int, o: Linear) -> list[Linear]:
        """(3), and the draws of (14)."""
        model, kiln = self.model, mode.calcination
        most = mode.order.quantity / mode.yields.min(initial=1.0)
        most /= (1 - kiln.coproduct_share) * kiln.calciner_yield if kiln else 1
        x: list[Linear] = [model.variable() for _ in mode.site.ores]
        model.require(total(x) <= o * most)
        for ore, tonnes in zip(mode.site.ores, x, strict=True):
            for day in range(end - mode.blend_days + 1, end + 1):
                self.drawn[ore, day].append(tonnes * (1 / mode.blend_days))
            if ore.min_lot or ore.min_share:
                used = model.binary()
                model.require(tonnes <= used * most)
                model.require(tonnes >= used * ore.min_lot)
                model.require(tonnes >= total(x) * ore.min_share - (1 - used) * most)
        return x

    def _calcine(self, job: Job, flow: Flow, ore: Linear) -> tuple[Flow, Flow]:
        """(5) to (9)."""
        model, kiln = self.model, job.options[0].mode.calcination
        assert kiln is not None
        q1, q2, q3, share = model.variable(), model.variable(), model.variable(), kiln.coproduct_share
        model.require(q1 <= ore * kiln.max_additive_in_feed)
        model.require(q2 <= (ore + q1) * kiln.max_fines)
        model.require(q3 <= (q2 + (ore + q1) * share) * kiln.max_additive_in_coproduct)
        additive = _pure(q1, kiln.additive_grades * kiln.additive_factors)
        warmed = _mixed((1, flow), (kiln.additive_yield, additive))
        calcined = [part * factor for part, factor in zip(warmed, (1, *kiln.calciner_factors), strict=True)]
        coproduct = _mixed((share, warmed), (1, _pure(q2, kiln.fines_grades)), (1, _pure(q3, kiln.additive_grades)))
        return _mixed(((1 - share) * kiln.calciner_yield, calcined)), coproduct

    def _deliver(self, order: Order, flow: Flow) -> None:
        """(4), (10) and (25)."""
        model, demand = self.model, order.quantity
        model.require(flow[0].equals(demand))
        for index, component in enumerate(self.problem.components):
            content, target = flow[1 + index], order.targets[index]
            model.require(between(order.lowest[index] * demand, content, order.highest[index] * demand))
            if not isnan(target):
                deviation = model.variable()
                model.require(deviation >= content - target * demand)
                model.require(deviation + content >= target * demand)
                model.add_cost(deviation * (component.deviation_cost * component.share_per_unit))

    def _stocks(self, site: Site) -> None:
        """(13), (14) and (19) to (24)."""
        model = self.model
        stock = {ore: Linear(constant=ore.opening_stock) for ore in site.ores}
        loads = {ore: Linear() for ore in site.ores}
        for day in range(self.problem.days):
            y = {ore: model.binary() for ore in site.ores}
            model.require(total(y.values()) <= int(site.conveyors[day]))
            for ore in site.ores:
                loads[ore] += y[ore]
                model.require(loads[ore] * site.load <= ore.available[day])
                model.require(loads[ore] >= (int(ore.least_loads[day]) or -inf))
                after = model.variable(0, ore.stock_max)
                model.require(after.equals(stock[ore] + y[ore] * site.load - total(self.drawn[ore, day])))
                stock[ore] = after
            model.require(between(site.stock_min[day], total(stock.values()), site.stock_max))
        left = {ore: model.binary() for ore in site.ores}
        for ore in site.ores:
            model.require(stock[ore] <= left[ore] * min(ore.stock_max, ore.opening_stock + ore.available[-1]))
        model.require(total(left.values()) <= site.max_ores_at_end)


def _pure(mass: Linear, grades: Iterable[float]) -> Flow:
    return [mass * grade for grade in (1, *grades)]


def _mixed(*parts: tuple[float, Flow]) -> Flow:
    return [dot([share for share, _ in parts], same) for same in zip(*(flow for _, flow in parts), strict=True)]
