"""Answers an enquiry for a product: from the stock that is free, and for the rest from one more lot."""

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import replace
from datetime import datetime, timedelta
from time import monotonic
from typing import Self

import numpy as np
import polars as pl

from phosplan.models.core.contract.fixing import FixedCase
from phosplan.models.core.contract.promising import Displacement, Enquiry, OrderPromiser, Quote, Trial
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import Edit, add_row, apply_edits, with_order_values, with_settings
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import format_amount
from phosplan.models.lines.derive import derive
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.plan import Lot, build_plan
from phosplan.models.lines.plants import with_plants_filled_in
from phosplan.models.lines.problem import Mode, Numbers
from phosplan.models.lines.replanning.fixing import LinesFixer
from phosplan.models.lines.replanning.free_stock import FreeStock
from phosplan.models.lines.replanning.insertion import (
    Insertion,
    LineSequences,
    Slot,
    StockLevels,
    last_start_ending_by,
)
from phosplan.models.lines.replanning.promise_trials import (
    StockKey,
    close_other_plants,
    find_delayed_ships,
    find_work_of_others,
    find_worse_shortages,
    shipment_deadlines,
    stop_idle_lines,
    with_loaded_ships_only,
)
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader, place_lot
from phosplan.models.lines.service import LinesService
from phosplan.models.lines.stock_flows import name_at_plant
from phosplan.models.lines.tables import TABLES
from phosplan.models.replanning.horizons import forbid_starts_before
from phosplan.models.replanning.promise_rules import find_worse_orders

# The ids of placeholder orders start with this. No real id has a control character, so none can clash.
_PLACEHOLDER = "\x1f"
_STARTS_PER_SLOT = 12
_QUOTE_SECONDS = 0.5


class LinesPromiser(OrderPromiser):
    """Quotes delivery times by inserting one lot into a lines plan, and prepares the trials if that fails."""

    replanning_seconds = 3.5

    def __init__(self, planned: PlannedCase) -> None:
        super().__init__(planned)
        case, self._plan = with_plants_filled_in(planned.case), planned.plan
        self._case, tables = case, case.tables
        made = tables["routings"].join(tables["lines"], on="line_type", how="semi")["product_id"].unique()
        named = (tables["lines"]["plant_id"], tables["transfers"]["to_plant"], self._plan["stocks"]["plant_id"])
        self.plants = pl.concat(named).drop_nulls().unique().sort().to_list() if named[0].count() else []
        # With an order for every product at every plant, the problem has the modes and changeovers of any enquiry.
        placeholders = [
            add_row(TABLES["orders"], order_id=_placeholder(name, at), product_id=name, quantity=1.0, plant_id=at)
            for name in made
            for at in list[str | None](self.plants) or [None]
        ]
        self._problem = problem = derive(apply_edits(case, placeholders))
        self._lots = ScheduleReader(problem).read_plan(self._plan)
        self._sequences, self._levels = self._build_sequences(), StockLevels(problem, self._lots)
        self._objective = build_plan(problem, self._lots).objective
        self._stocks = {(stock.flow.name, stock.flow.plant): stock for stock in problem.stocks}
        self.products = {*made, *(item for item, _ in self._stocks)}
        self.minimises_cost = case.settings["objective"] == "cost"
        self._is_limited = False

    def _build_sequences(self) -> LineSequences:
        frozen = timedelta(hours=self._case.settings["frozen_hours"]) / self._problem.period
        return LineSequences(self._problem, self._lots, frozen, self.work_of_others)

    def limited_to(self, plants: Collection[str]) -> Self:
        """Use only the stocks, lines and berths of these plants, and move no work that concerns another."""
        if set(self.plants) <= set(plants):
            return self
        limited = copy(self)
        limited.plants, limited._is_limited = [each for each in self.plants if each in plants], True
        limited.work_of_others = find_work_of_others(self.planned, plants)
        limited._sequences = limited._build_sequences()
        return limited

    def unallocated_stock(self, enquiry: Enquiry) -> float:
        """Return the product's stock at the due date that no order has made, and that nothing needs later."""
        return stock.at(enquiry.due) if (stock := self._free_stock(enquiry)) else 0.0

    def _free_stock(self, enquiry: Enquiry, *, at_best: bool = False) -> FreeStock | None:
        stock = self._stocks.get((enquiry.product_id, enquiry.plant))
        return FreeStock(self._case, self._problem, self._lots, stock, at_best=at_best) if stock else None

    def _from_stock(self, enquiry: Enquiry) -> float:
        return min(self.unallocated_stock(enquiry), enquiry.quantity, enquiry.most_from_stock)

    def quote(self, enquiry: Enquiry, options: SolveOptions) -> Quote | None:
        """Return the earliest delivery that is found from free stock and one more lot, or None."""
        deadline, stock = monotonic() + _QUOTE_SECONDS, self._from_stock(enquiry)
        if stock >= enquiry.quantity - 1e-6:
            return self._make_quote(enquiry, enquiry.due, enquiry.quantity, None)
        free, source = self._free_stock(enquiry), self._stocks.get((enquiry.product_id, enquiry.plant))
        from_stock = free.first_time_with(enquiry.quantity, enquiry.due) if free else None
        for time, slot, start in self._candidates(enquiry, enquiry.quantity - stock):
            if monotonic() > deadline or (from_stock and time >= from_stock):
                break
            insertion = self._sequences.try_insertion(slot, start, enquiry.quantity - stock)
            if insertion and self._levels.can_accept(insertion, source, enquiry.quantity, self._shipment_period(time)):
                return self._make_quote(enquiry, time, stock, insertion)
        return self._make_quote(enquiry, from_stock, enquiry.quantity, None) if from_stock else None

    def order_edits(self, enquiry: Enquiry) -> list[Edit]:
        """Return the edits that add a shipment, and an order for what the free stock does not cover."""
        return self._edits(enquiry, enquiry.due, self._from_stock(enquiry))

    def started_work(self, now: datetime) -> Collection[str]:
        """Return the orders that have a lot whose changeover or production has begun, and the ships being loaded."""
        ships = self._plan["loadings"].filter(pl.col("start") < now)["ship_id"]
        return {*self._plan["schedule"].filter(pl.col("setup_start") < now)["order_id"], *map(ship_name, ships)}

    def list_scopes(self, enquiry: Enquiry) -> Sequence[Collection[str]]:
        """Free the work that starts before the due date, and then all of it."""
        if not self._modes(enquiry):
            return []
        return [self.started_work(enquiry.due), {lot.mode.order.name for lot in self._lots}]

    def prepare_trial(self, enquiry: Enquiry, held: Case, fixed: Collection[str]) -> Trial:
        """Also bring forward the date of each order that a shipment needs before it is due.

        A solve would delay a ship at its price, so the ships are fixed too, unless the enquiry may displace others.
        """
        # An order that is due at the very start counts as overdue, and a solve would let that be late.
        enquiry = replace(enquiry, due=max(enquiry.due, self._problem.start + timedelta(seconds=1)))
        stock, held = self._from_stock(enquiry), with_plants_filled_in(with_loaded_ships_only(held, self._plan))
        deadlines = dict(shipment_deadlines(held, self._plan, self._problem, self._levels_without_lots(enquiry, stock)))
        early = with_order_values(held, {name: {"latest_end": time} for name, time in deadlines.items()})
        ships = set() if enquiry.may_displace else set(map(ship_name, held.tables["ships"]["ship_id"])) - set(fixed)
        trial = self._fix_case(enquiry, early, {*fixed, *ships}, stock)
        # The later lots of a split order that has begun are fixed too, though they could move. So could other plants'.
        fixed_lots = self._plan["schedule"].filter(pl.col("order_id").is_in(list(fixed)))
        if self._is_limited or fixed_lots["order_id"].is_duplicated().any():
            return Trial(trial.case, trial.restore, proof_case=None)
        at_best = self._free_stock(enquiry, at_best=True)
        most = min(at_best.at(enquiry.due), enquiry.quantity) if at_best else 0.0
        loosest = self._fix_case(enquiry, held, fixed, most).case if deadlines or ships or most > stock else trial.case
        # Another plan could free more stock. Making less could then break a stock limit that making more would keep.
        return Trial(trial.case, trial.restore, with_settings(loosest, stocks="report") if most > stock else loosest)

    def _fix_case(self, enquiry: Enquiry, held: Case, fixed: Collection[str], stock: float) -> FixedCase:
        """Add the enquiry with `stock` tonnes from stock, fix this work, and let nothing else start before now."""
        return self.fix_past(apply_edits(held, self._edits(enquiry, enquiry.due, stock)), enquiry.now, fixed)

    def fix_past(self, case: Case, now: datetime, fixed: Collection[str]) -> FixedCase:
        """Also stop the lines and berths that are idle until now. A fixed order is not left out at its price."""
        case = with_order_values(case, {name: {"unserved_cost": None} for name in fixed})
        case = stop_idle_lines(forbid_starts_before(case, now, fixed), self.planned, now)
        case = close_other_plants(case, self._plan, self.plants) if self._is_limited else case
        return LinesFixer().fix_work(with_settings(case, method="auto", work_limit=None), self.planned, fixed)

    def review(self, enquiry: Enquiry, replanned: PlannedCase) -> str | None:
        """Refuse a plan that leaves a shipment or a material shorter, which the check only reports.

        That is allowed for the product of an order that is displaced, since its shipment then waits for it.
        """
        short = {item for item, _ in find_worse_shortages(self._plan, replanned.plan)}
        if short and enquiry.may_displace:
            worse = find_worse_orders(*map(LinesService().list_outcomes, (self.planned, replanned)))
            products = dict(self._case.tables["orders"]["order_id", "product_id"].rows())
            short -= {products[each.order_id] for each in worse}
        return None if short else ""

    def list_displaced(self, before: PlannedCase, after: PlannedCase) -> list[Displacement]:
        """Return the ships that are longer past their laytime, and the stocks that are shorter."""
        found = list(find_delayed_ships(before.plan, after.plan))
        for (item, plant), tonnes in find_worse_shortages(before.plan, after.plan).items():
            name = name_at_plant(item, plant)
            text = f"The stock of {name} lacks up to {format_amount(tonnes)} t more."
            found.append(Displacement("stock", name, "short", None, text))
        return found

    def shipment_edits(self, case: Case, order: Row) -> list[Edit]:
        """Ship the order when it is due. With no date, or with no plant among several, it stays in stock."""
        plant = self.plants[0] if len(self.plants) == 1 else order["plant_id"] if self.plants else None
        due, end = order["latest_end"], case.settings["horizon_end"]
        if due is None or due > end or (order["product_id"], plant) not in self._stocks:
            return []
        shipment = {"item_id": order["product_id"], "quantity": -order["quantity"], "plant_id": plant}
        return [add_row(TABLES["movements"], **shipment, time=min(due, end - self._problem.period))]

    def _levels_without_lots(self, enquiry: Enquiry, stock: float) -> dict[StockKey, Numbers]:
        """Return each stock by period with no lots, once the enquiry has taken `stock` tonnes."""
        levels = {key: np.cumsum(each.flow.fixed) for key, each in self._stocks.items()}
        if stock:
            levels[enquiry.product_id, enquiry.plant][self._shipment_period(enquiry.due) :] -= stock
        return levels

    def _shipment_period(self, time: datetime) -> int:
        """Return the period in which a shipment counts. One that is due after the horizon counts in the last."""
        return min((time - self._problem.start) // self._problem.period, self._problem.horizon - 1)

    def _candidates(self, enquiry: Enquiry, quantity: float) -> list[tuple[datetime, Slot, int]]:
        """Return the delivery time, slot and start of each insertion to try: the soonest first, then the cheapest."""
        problem, found = self._problem, []
        now, due = -((problem.start - enquiry.now) // problem.period), (enquiry.due - problem.start) / problem.period
        for mode in self._modes(enquiry):
            on_time = last_start_ending_by(mode, quantity, mode.last_end_by(due))
            for slot in self._sequences.find_slots(mode, quantity, now):
                spans = (
                    (slot.first_start, min(slot.last_start, on_time)),
                    (max(slot.first_start, on_time + 1), slot.last_start),
                )
                starts = (start for first, last in spans for start in _sample_starts(first, last))
                for lot in filter(None, (place_lot(mode, start, quantity) for start in starts)):
                    found.append((max(problem.instant_at(lot.arrival), enquiry.due), slot, lot.start))
        return sorted(found, key=lambda each: (each[0], each[1].cost, each[2]))

    def _modes(self, enquiry: Enquiry) -> list[Mode]:
        """Return the modes of the product's placeholder order, under the enquiry's order id."""
        name = _placeholder(enquiry.product_id, enquiry.plant)
        modes = [mode for mode in self._problem.modes if mode.order.name == name]
        modes = [mode for mode in modes if not self._is_limited or mode.line.plant in self.plants]
        return [replace(mode, order=replace(mode.order, name=enquiry.order_id)) for mode in modes]

    def _edits(self, enquiry: Enquiry, time: datetime, stock: float) -> list[Edit]:
        """Return the edits that add the shipment and the order. `stock` is the tonnes from stock.

        If nothing is to be made, the order is for 0 t. It names the promise, and marks the shipment as its own.
        """
        problem, product, plant, edits = self._problem, enquiry.product_id, enquiry.plant, list[Edit]()
        if (product, plant) in self._stocks:
            shipment = {"item_id": product, "quantity": -enquiry.quantity, "plant_id": plant}
            leaves = min(time, problem.instant_at(problem.horizon - 1))
            edits.append(add_row(TABLES["movements"], **shipment, time=leaves))
        order = {"order_id": enquiry.order_id, "product_id": product, "quantity": enquiry.quantity - stock}
        return [*edits, add_row(TABLES["orders"], **order, latest_end=time, plant_id=plant)]

    def _make_quote(self, enquiry: Enquiry, time: datetime, stock: float, insertion: Insertion | None) -> Quote:
        """Build the quote for delivery at this time. `stock` is the tonnes from stock."""
        edits = self._edits(enquiry, time, stock)
        if insertion is None:
            return Quote(time, stock, 0.0, edits, self._plan, plant=enquiry.plant)
        pushed = {id(old): new for old, new in insertion.pushed}
        lots = [*(pushed.get(id(lot), lot) for lot in self._lots), insertion.lot]
        extra_cost = build_plan(self._problem, lots).objective - self._objective
        return Quote(time, stock, extra_cost, edits, self._decisions(lots), plant=enquiry.plant)

    def _decisions(self, lots: list[Lot]) -> Frames:
        """Return the schedule of these lots, with the plan's own loadings."""
        rows = [
            {"order_id": lot.mode.order.name, "line_id": lot.mode.line.name, "mode_id": lot.mode.name}
            | {"start": self._problem.instant_at(lot.mode.line.working_periods[lot.start]), "quantity": lot.quantity}
            for lot in lots
            if not lot.mode.order.is_ship
        ]
        schedule = pl.DataFrame(rows, schema_overrides={"mode_id": pl.String})
        return {"schedule": schedule, "loadings": self._plan["loadings"]}


def _placeholder(product: str, plant: str | None) -> str:
    return _PLACEHOLDER.join(("", product, plant or ""))


def _sample_starts(first: int, last: int) -> list[int]:
    """Return a few starts that are spread evenly from the first to the last."""
    count = min(max(last - first + 1, 0), _STARTS_PER_SLOT)
    return [round(start) for start in np.linspace(first, last, count).tolist()]
