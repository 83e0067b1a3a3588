"""The MILP of Hilali et al. (2023) as one model, with its slips corrected: the baseline, and the tests' oracle.

Variables have the paper's letters, and numbers in brackets are its equations: o and w (ω) are 1 on the last day of a
blend and of an order, x is the tonnes of an ore, y is 1 for a conveyor load, and q1 to q3 are what calcination adds.

It shares the derived parameters with the planner, and none of its formulation. As in the paper, an order is
either always calcined, by one routing, or never. Every order is made, and lateness has no price. It also has
what the paper lacks: prices and largest shares of ores, limits on ratios, and margins.
"""

from collections import defaultdict
from collections.abc import Iterable
from math import inf, isnan

import numpy as np

from phosplan.models.blending.problem import Order, OrderGroup, Ore, Problem, ProductionMode, Site
from phosplan.models.milp.model import Linear, Model, between, dot, total

# A mass, followed by grade × mass for each component: as assayed, then at the lowest, and then at the highest.
Flow = list[Linear]


class PaperModel:
    """Builds the paper's MILP for a problem. The result is the attribute `model`, with masses in tonnes."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, Model()
        self.occupants: dict[tuple[str, int], list[Linear]] = defaultdict(list)
        self.drawn: dict[tuple[Ore, int], list[Linear]] = defaultdict(list)
        for group in problem.order_groups:
            self._add_order_group(group)
        for on_day in self.occupants.values():
            self.model.require(total(on_day) <= 1)  # (12), (17)
        for site in problem.sites:
            self._add_stocks(site)

    def _add_order_group(self, group: OrderGroup) -> None:
        """Add an order, or two that a co-product links, from the ore to the delivery."""
        made = [self._add_order([mode for mode in group.modes if mode.order is order]) for order in group.orders]
        flows = [flow for flow, _, _ in made]
        if group.choices and group.choices[0].calcination:
            flows[0], coproduct = self._add_calcination(group, flows[0], ore=made[0][1])
            if len(made) == 2:
                flows[1] = _mix_flows((1, flows[1]), (1, coproduct))
                self.model.require(made[0][2].equals(made[1][2]))  # (18)
        for order, flow in zip(group.orders, flows, strict=True):
            self._add_delivery(order, flow)
            self._add_ratios_and_margins(order, flow, any(mode.has_margins for mode in group.modes))

    def _add_order(self, modes: list[ProductionMode]) -> tuple[Flow, Linear, Linear]:
        """Add an order's modes, dates and blends. Return what its ore yields, the tonnes of ore, and its last day."""
        model, chosen, ends, ores = self.model, list[Linear](), [], []
        parts = [(0.0, [Linear()] * (1 + 3 * len(self.problem.components)))]
        for mode in modes:
            o = {day: self._add_end_binary([mode.site.id], day, mode.blend_days) for day in mode.possible_blend_ends}
            w = (
                {day: self._add_end_binary(mode.units, day, mode.treatment_days) for day in mode.possible_ends}
                if mode.units
                else o
            )
            if mode.units:
                model.require(total(w.values()).equals(total(o.values())))  # (15)
                model.require(dot([day - mode.treatment_days for day in w], w.values()) >= dot(o, o.values()))  # (16)
            x = [total(ore) for ore in zip(*(self._add_blend(mode, day, o[day]) for day in o), strict=True)]
            parts.append((1.0, [dot(mode.yields, x), *(dot(column, x) for column in np.hstack(mode.contents).T)]))
            model.add_cost(total(x) * mode.cost_per_tonne)  # (1)
            model.add_cost(dot([ore.cost_per_tonne for ore in mode.site.ores], x))
            chosen += o.values()
            ends.append(dot(w, w.values()))
            ores += x
        model.require(total(chosen).equals(1))  # (2)
        return _mix_flows(*parts), total(ores), total(ends)

    def _add_end_binary(self, resources: list[str] | tuple[str, ...], end: int, days: int) -> Linear:
        """Add a binary that, if it is 1, occupies these resources for this many days up to the day `end`."""
        binary = self.model.binary()
        for resource in resources:
            for day in range(end - days + 1, end + 1):
                self.occupants[resource, day].append(binary)
        return binary

    def _add_blend(self, mode: ProductionMode, end: int, o: Linear) -> list[Linear]:
        """Add the tonnes of each ore for a blend that ends on this day, with their minimums (3) and draws (14)."""
        model, calcination = self.model, mode.calcination
        most = mode.order.quantity / mode.yields.min(initial=1.0)
        most /= (1 - calcination.coproduct_share) * calcination.calciner_yield if calcination else 1
        x: list[Linear] = [model.variable() for _ in mode.site.ores]
        model.require(total(x) <= o * most)
        for ore, tonnes in zip(mode.site.ores, x, strict=True):
            for day in range(end - mode.blend_days + 1, end + 1):
                self.drawn[ore, day].append(tonnes * (1 / mode.blend_days))
            if ore.max_share < 1:
                model.require(tonnes <= total(x) * ore.max_share)
            if ore.min_lot or ore.min_share:
                used = model.binary()
                model.require(tonnes <= used * most)
                model.require(tonnes >= used * ore.min_lot)
                model.require(tonnes >= total(x) * ore.min_share - (1 - used) * most)
        return x

    def _add_calcination(self, group: OrderGroup, flow: Flow, ore: Linear) -> tuple[Flow, Flow]:
        """Add the additive and the fines, and return the calcined product and the co-product, by (5) to (9)."""
        model, calcination = self.model, group.choices[0].calcination
        assert calcination is not None
        q1, q2, q3, share = model.variable(), model.variable(), model.variable(), calcination.coproduct_share
        model.require(q1 <= ore * calcination.max_additive_in_feed)
        model.require(q2 <= (ore + q1) * calcination.max_fines)
        model.require(q3 <= (q2 + (ore + q1) * share) * calcination.max_additive_in_coproduct)
        additive = _single_material_flow(
            q1, (np.array(calcination.additive_grades) * calcination.additive_factors).flat
        )
        warmed = _mix_flows((1, flow), (calcination.additive_yield, additive))
        factors = (1, *np.tile(calcination.calciner_factors, 3))
        calcined = [part * factor for part, factor in zip(warmed, factors, strict=True)]
        coproduct = _mix_flows(
            (share, warmed),
            (1, _single_material_flow(q2, np.hstack(calcination.fines_grades))),
            (1, _single_material_flow(q3, np.hstack(calcination.additive_grades))),
        )
        return _mix_flows(((1 - share) * calcination.calciner_yield, calcined)), coproduct

    def _add_delivery(self, order: Order, flow: Flow) -> None:
        """Require an order's quantity (4) and grades (10), and add the cost of missing its targets (25)."""
        model, demand = self.model, order.quantity
        model.require(flow[0].equals(demand))
        for index, component in enumerate(self.problem.components):
            content, target = flow[1 + index], order.target_grades[index]
            model.require(between(order.min_grades[index] * demand, content, order.max_grades[index] * demand))
            if not isnan(target):
                deviation = model.variable()
                model.require(deviation >= content - target * demand)
                model.require(deviation + content >= target * demand)
                model.add_cost(deviation * (component.deviation_cost * component.fraction_per_unit))

    def _add_ratios_and_margins(self, order: Order, flow: Flow, has_margins: bool) -> None:
        """Require an order's ratios, and its grades at both ends of the margins."""
        model, count = self.model, len(self.problem.components)
        ends = list(zip(flow[1 + count : 1 + 2 * count], flow[1 + 2 * count :], strict=True))
        for pair, least, most in zip(ends, order.min_grades, order.max_grades, strict=True) if has_margins else ():
            for content in pair:
                model.require(between(least * order.quantity, content, most * order.quantity))
        for weights in (weights for ratio in order.ratios for weights in ratio.limit_weights()):
            worst = [model.variable(-inf) for _ in ends]
            for term, weight, pair in zip(worst, weights, ends, strict=True):
                for content in pair:
                    model.require(term >= content * weight)
            model.require(total(worst) <= 0)

    def _add_stocks(self, site: Site) -> None:
        """Add a site's daily conveyor loads, stock balances and stock limits, by (13), (14) and (19) to (24)."""
        model = self.model
        stock = {ore: Linear(constant=ore.opening_stock) for ore in site.ores}
        loads = {ore: Linear() for ore in site.ores}
        for day in range(self.problem.day_count):
            y = {ore: model.binary() for ore in site.ores}
            model.require(total(y.values()) <= int(site.conveyors[day]))
            for ore in site.ores:
                loads[ore] += y[ore]
                model.require(loads[ore] * site.load_tonnes <= ore.cumulative_supply[day])
                model.require(loads[ore] >= (int(ore.min_cumulative_loads[day]) or -inf))
                after = model.variable(0, ore.stock_max)
                model.require(after.equals(stock[ore] + y[ore] * site.load_tonnes - total(self.drawn[ore, day])))
                stock[ore] = after
            model.require(between(site.stock_min[day], total(stock.values()), site.stock_max))
        left = {ore: model.binary() for ore in site.ores}
        for ore in site.ores:
            model.require(stock[ore] <= left[ore] * min(ore.stock_max, ore.opening_stock + ore.cumulative_supply[-1]))
        model.require(total(left.values()) <= site.max_ores_at_end)


def _single_material_flow(mass: Linear, grades: Iterable[float]) -> Flow:
    return [mass * grade for grade in (1, *grades)]


def _mix_flows(*parts: tuple[float, Flow]) -> Flow:
    """Return the sum of these flows, each multiplied by its share."""
    return [dot([share for share, _ in parts], same) for same in zip(*(flow for _, flow in parts), strict=True)]
