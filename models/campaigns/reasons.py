"""Words why a campaigns plan leaves an order late or unserved, and whether any plan would."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from math import inf

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.capacity import Bottleneck, CapacityBound, Span
from phosplan.models.campaigns.chains import find_chain
from phosplan.models.campaigns.delays import DelayTracer
from phosplan.models.campaigns.derive import derive
from phosplan.models.campaigns.problem import SLACK, Demand, StockChange
from phosplan.models.campaigns.stock_bounds import StockBounds
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason
from phosplan.models.core.edits import with_settings, with_tables
from phosplan.models.core.tables import Case
from phosplan.models.core.views import format_amount, list_names

col = pl.col

_LIMITS = ("capacity", "safety_stock")


class ReasonFinder:
    """Finds the reasons for one plan. A proven bottleneck comes first, and then what the plan shows."""

    def __init__(self, planned: PlannedCase) -> None:
        self._plan, self._problem = planned.plan, derive(_without_stock_limits(planned.case))
        self._bounds, self._is_enforced = StockBounds(planned.case), planned.case.settings["raw_materials"] == "enforce"
        self._tracer = DelayTracer(self._problem, planned.plan, self._bounds)
        self._makers = {
            self._problem.products[product]: process
            for process in self._problem.processes
            for product in process.outputs
            if process.routings
        }
        self._demands = {demand.order: demand for demand in self._problem.demands}
        times = planned.plan["deliveries"].select("order_id", parameters.to_offset(planned.case, "time"))
        self._deliveries: dict[str, int | None] = dict(times.iter_rows())
        self._given, shutdowns = defaultdict[str, list[StockChange]](list), defaultdict[int, list[Span]](list)
        for change in self._problem.changes:
            self._given[self._problem.products[change.product]].append(change)
        for facility, start, end in self._problem.shutdowns:
            shutdowns[facility].append((start, end))
        self._alone = CapacityBound(self._problem, shutdowns, self._arrivals_by, self._bounds.raw_inputs)

    def find_reason(self, order: str) -> Reason:
        """Return the reason for an order that is due by the end of the horizon, and is late or unserved."""
        demand, delivery = self._demands[order], self._deliveries.get(order)
        if delivery is None:
            return self._explain_unserved(demand)
        delay = f" {self._tracer.describe_delay(demand, delivery)}" if delivery else ""
        if demand.overdue:
            return Reason(f"It was due before the horizon starts.{delay}", True)
        if found := self._alone.find_bottleneck(demand.product, demand.quantity, demand.due):
            return Reason(self._describe_bottleneck(found) + delay, True)
        if self._is_covered_alone(demand):
            return Reason(f"Other orders take the stock of {self._problem.products[demand.product]}.{delay}", False)
        return Reason(delay.strip())

    def _explain_unserved(self, demand: Demand) -> Reason:
        product = self._problem.products[demand.product]
        if oversize := self._bounds.describe_oversize(product, demand.quantity):
            return Reason(oversize, True)
        wanted = (demand.product, demand.quantity, self._problem.horizon)
        if found := self._alone.find_bottleneck(*wanted):
            return Reason(self._describe_bottleneck(found), True)
        is_unavoidable = False if self._is_covered_alone(demand) else None
        if found := self._beside_plan.find_bottleneck(*wanted):
            return Reason(self._describe_bottleneck(found, "With the other work in the plan, it"), is_unavoidable)
        if demand.quantity > (capacity := self._bounds.capacities.get(product, inf)):
            text = f"It leaves in one piece, but the capacity of {product} is {format_amount(capacity)}"
            return Reason(f"{text}, and no way was found for the rest to arrive just as it leaves.")
        text = f"No room was found in the horizon for the campaigns that make {product} and its inputs in turn"
        return Reason(f"{text}{self._describe_capacities(demand)}.", is_unavoidable)

    def _describe_capacities(self, demand: Demand) -> str:
        """Return a clause that names the capacities along an order's chain, or "" if it has none."""
        problem, capacities = self._problem, self._bounds.capacities
        chain = (problem.processes[index] for index in find_chain(problem, demand.product))
        items = (problem.products[product] for process in chain for product in process.outputs)
        names = list_names(f"{item} ({format_amount(capacities[item])})" for item in items if item in capacities)
        return f", within the capacity of {names}" if names else ""

    def _describe_bottleneck(self, found: Bottleneck, subject: str = "It") -> str:
        process = self._makers.get(found.item)
        when = "the end of the horizon" if found.time == self._problem.horizon else self._tracer.format_time(found.time)
        need = f"{subject} needs {format_amount(found.needed)} of {found.item} by {when}"
        most = format_amount(found.possible)
        if process is None and (lead := self._bounds.lead_times.get(found.item)) is not None:
            first = self._tracer.format_time(lead)
            return f"{need}, but its stock and receipts give only {most}, and no purchase can arrive before {first}."
        if process is None:
            return f"{need}, but no process makes that, and its stock and receipts give only {most}."
        frozen = f", frozen until {self._tracer.format_time(process.frozen_until)}," if process.frozen_until else ""
        return f"{need}, but the stock and the free time of process {process.name}{frozen} give at most {most}."

    def _arrivals_by(self, item: str, time: int) -> float:
        if item not in self._makers:
            return self._bounds.most_by(item, time)
        return sum(each.quantity for each in self._given[item] if each.time <= time and each.quantity > 0)

    def _is_covered_alone(self, demand: Demand) -> bool:
        """Return whether the given stock would serve an order on time with no new campaign, if it were the only one."""
        if demand.overdue or self._problem.demands[0].order is None:
            return False
        item = self._problem.products[demand.product]
        # Alone, it might leave a receipt no room, or lose a raw material to the fixed campaigns.
        if item in self._bounds.capacities or (self._is_enforced and item not in self._makers):
            return False
        changes = self._given[item]
        level = lowest = sum(each.quantity for each in changes if each.time <= demand.due)
        for change in (each for each in changes if each.time > demand.due):
            level += change.quantity
            lowest = min(lowest, level)
        return lowest >= demand.quantity - SLACK

    @cached_property
    def _beside_plan(self) -> CapacityBound:
        """The bound on what could be added to the plan, from its spare stock and its free facilities."""
        problem, taken = self._problem, defaultdict[int, list[Span]](list)
        numbers = {name: index for index, name in enumerate(problem.case.tables["facilities"]["facility_id"].sort())}
        for facility, start, end in self._tracer.occupation["facility_id", "start", "end"].iter_rows():
            taken[numbers[facility]].append((start, end))
        last = self._plan["stocks"].group_by("item_id").agg(col("quantity").sort_by("time").last().clip(0))
        left: Mapping[str, float] = dict(last.iter_rows())

        def at_hand(item: str, time: int) -> float:
            return inf if self._bounds.can_buy(item, time) else left.get(item, 0.0)

        return CapacityBound(problem, taken, at_hand, self._bounds.raw_inputs)


def _without_stock_limits(case: Case) -> Case:
    """Return the case with no capacities, safety stocks or suppliers, in which raw materials hold nothing back.

    Its problem has only the network and the orders, and `StockBounds` tells the rest.
    """
    inventory = case.tables["inventory"].with_columns(pl.lit(None, pl.Float64).alias(name) for name in _LIMITS)
    plain = with_tables(case, inventory=inventory, suppliers=case.tables["suppliers"].clear())
    return with_settings(plain, raw_materials="report")
