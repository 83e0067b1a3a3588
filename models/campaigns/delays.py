"""Reads from a plan what a late order waits for, by following its last batch back to the campaign that is held up."""

from datetime import timedelta
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.problem import SLACK, Demand, Problem, Routing
from phosplan.models.campaigns.stock_bounds import StockBounds
from phosplan.models.core.tables import Frames, Row
from phosplan.models.core.views import format_amount, format_local_time


class _RowsByName:
    """Finds a frame's rows that have one name in a column. Filtering for each of a thousand orders would be slow."""

    def __init__(self, frame: pl.DataFrame, column: str) -> None:
        self._frame, self._arrays = frame, dict[str, NDArray[Any]]()
        groups = frame.with_row_index().group_by(column).agg("index")
        self._rows = {name: rows.to_numpy() for name, rows in zip(groups[column], groups["index"], strict=True)}

    def columns(self, name: str, *columns: str) -> list[NDArray[Any]]:
        """Return these columns of the rows that have this name, in the frame's order."""
        self._arrays |= {each: self._frame[each].to_numpy() for each in columns if each not in self._arrays}
        return [self._arrays[each][self._rows.get(name, slice(0))] for each in columns]


class DelayTracer:
    """Words what holds up the late orders of one plan. Times are microseconds since the horizon's start."""

    def __init__(self, problem: Problem, plan: Frames, bounds: StockBounds) -> None:
        self._problem, self._plan, self._bounds = problem, plan, bounds
        self._routings = {routing.name: routing for routing in problem.routings}
        self._campaigns = self._with_offsets(plan["schedule"], "start", "end").rows_by_key(
            "process_id", named=True, include_key=True
        )
        self._stocks = _RowsByName(self._with_offsets(plan["stocks"], "time"), "item_id")

    def describe_delay(self, demand: Demand, delivery: int) -> str:
        """Say what an order that is delivered at this time waits for."""
        name = self._problem.products[demand.product]
        campaign, product = self._find_supplier(demand.product, delivery), demand.product
        if campaign is None:
            return f"There is not enough {name} to spare until {self.format_time(delivery)}."
        text = f"It waits for {name} from campaign {campaign['campaign_id']}"
        full_store = self._describe_full_store(demand, delivery, campaign)
        while awaited := self._find_awaited_input(campaign):
            product, campaign = awaited
        if product != demand.product:
            text += f", and that for {self._problem.products[product]} from campaign {campaign['campaign_id']}"
        return f"{text}, which {self._describe_start(campaign)}.{full_store}"

    def format_time(self, time: int) -> str:
        """Write a time on the plant's clock."""
        settings = self._problem.case.settings
        moment = settings["horizon_start"] + timedelta(microseconds=time)
        return format_local_time(moment, ZoneInfo(settings["timezone"]))

    @cached_property
    def occupation(self) -> pl.DataFrame:
        """The facility_id, start and end of each campaign and shutdown. A shutdown has no campaign_id."""
        held = self._with_offsets(self._plan["occupation"], "start", "end").drop("plant_id")
        return pl.concat([held, parameters.shutdowns(self._problem.case)], how="diagonal")

    @cached_property
    def _occupation_by_facility(self) -> _RowsByName:
        return _RowsByName(self.occupation, "facility_id")

    @cached_property
    def _deliveries_by_product(self) -> _RowsByName:
        served = self._with_offsets(self._plan["deliveries"].drop_nulls("time"), "time")
        return _RowsByName(served.sort("time", "order_id"), "product_id")

    @cached_property
    def _steps_by_routing(self) -> _RowsByName:
        return _RowsByName(self._problem.case.tables["routing_facilities"].sort("facility_id"), "routing_id")

    def _with_offsets(self, frame: pl.DataFrame, *names: str) -> pl.DataFrame:
        return frame.with_columns(parameters.to_offset(self._problem.case, name) for name in names)

    def _find_supplier(self, product: int, time: int) -> Row | None:
        """Return a campaign that yields the product within a period before this time."""
        process = self._problem.processes[self._problem.makers[product]].name
        since, campaigns = time - self._problem.period, self._campaigns.get(process, ())
        for campaign in (each for each in campaigns if each["start"] < time and each["end"] > since):
            routing = self._routings[campaign["routing_id"]]
            first, last = campaign["start"] + routing.flow + routing.cycle, min(time, campaign["end"])
            if first <= time and time - last + (last - first) % routing.cycle < self._problem.period:
                return campaign
        return None

    def _find_awaited_input(self, campaign: Row) -> tuple[int, Row] | None:
        """Return an input that some batch of a campaign could not have had a period sooner, with its supplier."""
        routing = self._routings[campaign["routing_id"]]
        takes = campaign["start"] + routing.cycle * np.arange(campaign["batches"])
        for product, share in () if campaign["fixed"] else self._problem.processes[routing.process].inputs.items():
            levels = self._levels_at(self._problem.products[product], takes - self._problem.period)
            for time in takes[levels < share * routing.batch_size - SLACK][-1:].tolist():
                if supplier := self._find_supplier(product, time):
                    return product, supplier
        return None

    def _levels_at(self, item: str, times: NDArray[np.int64]) -> NDArray[np.float64]:
        changes, quantities = self._stocks.columns(item, "time", "quantity")
        levels: NDArray[np.float64] = np.append(0.0, quantities)[np.searchsorted(changes, times, "right")]
        return levels

    def _describe_full_store(self, demand: Demand, delivery: int, campaign: Row) -> str:
        """Return a sentence that names an order which fills the store while this one is late, or "" if none does."""
        item, routing = self._problem.products[demand.product], self._routings[campaign["routing_id"]]
        if (capacity := self._bounds.capacities.get(item)) is None:
            return ""
        batch = routing.batch_size * self._problem.processes[routing.process].outputs[demand.product]
        times, orders = self._deliveries_by_product.columns(item, "time", "order_id")
        is_ahead = (demand.due <= times) & (times < delivery)
        filling = orders[is_ahead & (self._levels_at(item, times - 1) + batch > capacity + SLACK)]
        if not len(filling):
            return ""
        order = filling[-1]
        return f" The capacity of {item} is {format_amount(capacity)}, so no more fits until order {order} has left."

    def _describe_stock_limit(self, campaign: Row, routing: Routing) -> str:
        """Name a raw material that some batch would lack a period sooner, or a stock that would have no room for it."""
        problem, bounds = self._problem, self._bounds
        process = problem.processes[routing.process]
        sooner = campaign["start"] - problem.period + routing.cycle * np.arange(campaign["batches"])
        for item, share in bounds.raw_inputs.get(process.name, {}).items():
            short = sooner[self._levels_at(item, sooner) < share * routing.batch_size - SLACK]
            if len(short) and not bounds.can_buy(item, short[0]):
                is_bought = bounds.can_buy(item, short[0] + problem.period)
                return f", once {'a purchase of' if is_bought else 'enough'} {item} has come in"
        for item, share in ((problem.products[each], share) for each, share in process.outputs.items()):
            if (capacity := bounds.capacities.get(item)) is not None:
                fullest = self._levels_at(item, sooner + routing.flow + routing.cycle).max()
                if fullest + share * routing.batch_size > capacity + SLACK:
                    return f", once there is room for {item} within its capacity of {format_amount(capacity)}"
        return ""

    def _describe_start(self, campaign: Row) -> str:
        """Say what a campaign's start follows, as far as the plan shows it."""
        routing, period = self._routings[campaign["routing_id"]], self._problem.period
        opens = campaign["start"] - routing.setup * campaign["setup"]
        frozen = self._problem.processes[routing.process].frozen_until
        runs = f"runs from {self.format_time(campaign['start'])} to {self.format_time(campaign['end'])}"
        if campaign["fixed"]:
            return f"is fixed, and {runs}"
        if opens < max(frozen, routing.available_from) + period:
            if frozen or routing.available_from:
                cause = "its frozen zone ends" if frozen >= routing.available_from else "its routing is available"
                return f"{runs}, as soon as {cause}"
            return f"{runs}, from the very start of the horizon"
        return runs + (
            self._describe_predecessor(campaign, routing, opens) or self._describe_stock_limit(campaign, routing)
        )

    def _describe_predecessor(self, campaign: Row, routing: Routing, opens: int) -> str:
        (facilities,) = self._steps_by_routing.columns(routing.name, "facility_id")
        for facility in facilities:
            ends, others = self._occupation_by_facility.columns(facility, "end", "campaign_id")
            before = others[(opens - self._problem.period < ends) & (ends <= campaign["start"])]
            if len(before):
                return f", once {facility} is free of " + (f"campaign {before[0]}" if before[0] else "its shutdown")
        return ""
