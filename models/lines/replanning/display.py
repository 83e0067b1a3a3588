"""Supplies what the board shows of a lines plan."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.display import DraftDisplay, OrderTrace, Shortage, StockLimits, WorkFact
from phosplan.models.core.contract.draft import WorkItem
from phosplan.models.core.views import Gantt, format_amount
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.gantt import build_gantt
from phosplan.models.lines.replanning.draft import LinesDraft
from phosplan.models.lines.replanning.facts import list_work_facts
from phosplan.models.lines.replanning.trace import Tracer
from phosplan.models.lines.view import free_room_name, opening_stocks, stock_name

col = pl.col


class LinesDisplay(DraftDisplay[LinesDraft]):
    """Supplies the chart, the traces and the stock curves of a lines draft."""

    def gantt(self, draft: LinesDraft, plants: Collection[str]) -> Gantt:
        """Return a chart of the whole horizon, so that work can be dragged to any part of it.

        Other plants' lots are shown only by product, and their ships not at all.
        """
        gantt = build_gantt(draft.case, draft.tables, whole_horizon=bool(plants))
        if plants and not draft.plants_outside(plants):
            return gantt
        own = self.resources(draft, plants)
        rows = {gantt.rows.index(name): row for row, name in enumerate(own)}
        bars = [replace(bar, row=rows[bar.row]) for bar in gantt.bars if bar.row in rows]
        others = [item for item in draft.work_items.values() if item.order and set(item.plants).isdisjoint(plants)]
        return self.add_product_rows(replace(gantt, rows=own, bars=bars, title=""), others)

    def resources(self, draft: LinesDraft, plants: Collection[str]) -> list[str]:
        """Return the lines and the berths of these plants."""
        return [name for name, plant in draft.plants_by_place.items() if plant in plants]

    def late_work(self, draft: LinesDraft, late_orders: Collection[str]) -> list[str]:
        """Add the ships whose loading ends after their laytime."""
        ships = draft.tables["port_calls"].filter(col("demurrage_hours") > 0)["ship_id"]
        return [*super().late_work(draft, late_orders), *map(ship_name, ships)]

    def work_facts(self, draft: LinesDraft) -> Mapping[str, Sequence[WorkFact]]:
        """Return a lot's mode, transfer and holding cost, and a ship's cargoes, dates, demurrage and reason."""
        return list_work_facts(draft.case, draft.tables)

    def trace(self, draft: LinesDraft, order: str | None, item: WorkItem | None) -> OrderTrace:
        """Return an order's lots and recipe, or a ship, with the work that could supply it or use its product."""
        wanted = order or (item and item.order)
        own = [each for each in draft.work_items.values() if (each.order == wanted if wanted else each == item)]
        return Tracer(draft).trace(own) if own else OrderTrace()

    def stock_items(self, draft: LinesDraft) -> list[str]:
        """Return the stocks that are tracked, the materials first, and then the free room of each family."""
        return list(draft.plants_by_curve)

    def stock_levels(self, draft: LinesDraft, stock_item: str) -> list[tuple[datetime, float]]:
        """Return an item's opening stock, and each later level with its time."""
        start = draft.case.settings["horizon_start"]
        if (room := draft.tables["storage"].filter(free_room_name() == stock_item)).height:
            free = room.select("time", col("capacity") - col("quantity")).rows()
            return [(start, free[0][1]), *free]
        levels = draft.tables["stocks"].filter(stock_name() == stock_item)["time", "quantity"].rows()
        return [(start, opening_stocks(draft.case).get(stock_item, 0.0)), *levels]

    def stock_limits(self, draft: LinesDraft) -> dict[str, StockLimits]:
        """Return the capacity of each stock that has one."""
        capacities = draft.tables["stocks"].drop_nulls("capacity").select(stock_name(), "capacity").unique()
        return {name: StockLimits(highest=capacity) for name, capacity in sorted(capacities.rows())}

    def shortages(self, draft: LinesDraft, plants: Collection[str]) -> Mapping[Hashable, Shortage]:
        """Return the worst breach of each kind of stock limit, for each stock of these plants."""
        own = draft.tables["alerts"].filter(col("plant_id").is_null() | col("plant_id").is_in(list(plants)))
        return {
            (kind, item): Shortage(most, f"{item}: {kind.replace('_', ' ')} of up to {format_amount(most)} t.")
            for kind, item, most in own.group_by("kind", stock_name()).agg(col("tonnes").max()).rows()
        }
