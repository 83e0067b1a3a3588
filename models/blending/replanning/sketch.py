"""A blending plan that is being changed by hand. Where a move needs it, the blends and the loads are solved again."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime
from typing import Any, Self

import polars as pl

from phosplan.models.blending import parameters, results
from phosplan.models.blending.planner import PLANNER
from phosplan.models.blending.replanning.carrying import with_past_loads
from phosplan.models.blending.view import evening, morning
from phosplan.models.checking import Row
from phosplan.models.replanning.edits import with_settings, with_tables
from phosplan.models.replanning.horizons import starting_from
from phosplan.models.replanning.sketch import Matrix, Move, Piece, Refused, Sketch, Trace, decisions, link
from phosplan.models.solving import SolveOptions, Status
from phosplan.models.tables import Case

col = pl.col

_SECONDS, _GAP = 15.0, 5e-4
_DATES = ("pinned_start", "pinned_end")
# What no other blends and loads can mend.
_CALENDAR = {"windows", "pins", "linked_orders", "one_at_a_time", "stops", "sequence"}


class BlendingSketch(Sketch):
    planner = PLANNER
    decided = (
        decisions(results.SCHEDULE, "order_id", "site_id", "routing_id", "blend_start", "end"),
        *map(decisions, (results.BLENDS, results.FEEDS, results.CALCINATION)),
    )
    matrices = (
        Matrix("routings", ("routing_id",), None, ("mass_yield", "cost_per_tonne", "treatment_tonnes_per_day")),
        Matrix("distortions", ("routing_id",), "component_id", ("factor",)),
    )
    resource = "resource_id"

    def _pieces(self) -> list[Piece]:
        pinned = set(self.case.tables["orders"].drop_nulls("pinned_start")["order_id"])
        rows = self.tables["schedule"][
            "order_id", "product_id", "site_id", "routing_id", "blend_start", "end", "quantity"
        ]
        return [
            Piece(name, name, product, f"{site}, {routing}", start, end, tonnes, name in pinned)
            for name, product, site, routing, start, end, tonnes in rows.rows()
        ]

    def drawn(self, piece: Piece) -> tuple[datetime, datetime]:
        return morning(piece.start), evening(piece.end)

    def resources(self, plants: Collection[str]) -> list[str]:
        return parameters.resources(self.case) if plants else []

    def _modes(self, piece: Piece) -> dict[str, tuple[str, str]]:
        routings = self.case.tables["product_routings"].filter(product_id=piece.product)["routing_id"]
        return {
            f"{site}, {routing}": (site, routing)
            for site in self.case.tables["sites"]["site_id"]
            for routing in routings
        }

    def places(self, piece: Piece, plants: Collection[str]) -> list[str]:
        return list(self._modes(piece))

    def moved(self, piece: Piece, move: Move, plants: Collection[str]) -> Self:
        """The last day moves with the first, unless it is given or another order shares it."""
        modes = self._modes(piece)
        if (place := move.place or piece.place) not in modes:
            raise Refused(f"{place} cannot make {piece.product}.")
        site, routing = modes[place]
        site = move.row if move.row and move.row in self.case.tables["sites"]["site_id"] else site
        linked = list(parameters.with_linked(self.case, {piece.order}))
        end = move.end or (piece.end if len(linked) > 1 else piece.end + (move.start - piece.start))
        values: dict[str, Any] = {"site_id": site, "routing_id": routing, "blend_start": move.start}
        own = (
            pl.when(order_id=piece.order).then(pl.lit(value)).otherwise(name).alias(name)
            for name, value in values.items()
        )
        ends = pl.when(col("order_id").is_in(linked)).then(pl.lit(end)).otherwise("end")
        after = self.having(schedule=self.plan["schedule"].with_columns(*own, end=ends))
        if move.end and after.objective is not None and (last := after.piece(piece.id).end) != move.end:
            raise Refused(f"With no treatment, order {piece.order} ends with its blend, on {last}.")
        rules = {violation.rule for violation in after.violations}
        if not rules or (place == piece.place and rules & _CALENDAR) or piece.pinned:
            return self.taking(after.solution.tables)
        if "layout" in rules:
            raise Refused(after.violations[0].message)
        return after._blended_again(piece, move)

    def _blended_again(self, piece: Piece, move: Move) -> Self:
        """On another routing the order takes other days, so its last day is left to the solve unless it is given."""
        case = with_past_loads(self.case, self.plan, move.now or date.min)
        case = self.planner.replanner.pinned(case, self.plan, case.tables["orders"]["order_id"].to_list())
        if move.end is None:
            free_end = pl.when(col("order_id") != piece.order).then("pinned_end")
            case = with_tables(case, orders=case.tables["orders"].with_columns(pinned_end=free_end))
        found = self.planner.solve(self.planner.derive(with_settings(case, target_gap=_GAP)), SolveOptions(_SECONDS))
        if not found.tables:
            cause = (
                found.reason
                if found.status is Status.INFEASIBLE
                else f"No other blends and loads were found in {_SECONDS:g} s."
            )
            raise Refused(f"{self.violations[0].message} {cause}")
        return self.taking(found.tables)

    def unpinned(self, piece: Piece, given: Row) -> Self:
        order = given or self.order_of(piece)
        return self.with_order(piece, site_id=order["site_id"], routing_id=order["routing_id"], **dict.fromkeys(_DATES))

    def actual(self, piece: Piece, move: Move, now: date) -> Self:
        freed = dict.fromkeys(("site_id", "routing_id", "earliest_start", "earliest_end", *_DATES))
        after = self.with_order(piece, quantity=move.quantity or piece.quantity, **freed)
        after = after.moved(replace(piece, pinned=False), move, ())
        return after.pinned(after.piece(piece.id))

    def confined(self, plants: Collection[str], now: date) -> Case:
        begun = self.tables["schedule"].filter(col("blend_start") < now)["order_id"].to_list()
        case = self.planner.replanner.pinned(with_past_loads(self.case, self.tables, now), self.tables, begun)
        return starting_from(case, now, begun)

    def stock_items(self) -> list[str]:
        return [*self.case.tables["sites"]["site_id"], *self.case.tables["ores"]["ore_id"]]

    def stock(self, item: str) -> list[tuple[datetime, float]]:
        """The secondary stock of a site or of an ore."""
        own = self.tables["stocks"].filter((col("site_id") == item) | (col("ore_id") == item))
        opening = self.case.tables["inventory"].join(own, on="ore_id", how="semi")["secondary_stock"].sum()
        levels = own.group_by("date").agg(col("secondary_stock").sum()).sort("date").rows()
        first = morning(self.case.settings["horizon_start"])
        return [(first, float(opening)), *((evening(day), level) for day, level in levels)]

    def trace(self, order: str | None, piece: Piece | None) -> Trace:
        if (own := piece or self.pieces.get(order or "")) is None:
            return Trace()
        pairs = self.case.tables["orders"]["order_id", "coproduct_of"].drop_nulls().rows()
        related = [("own", own.id), *(("upstream", giver) for taker, giver in pairs if taker == own.id)]
        related += [("downstream", taker) for taker, giver in pairs if giver == own.id]
        links = [link(self.pieces[name], direction) for direction, name in related]
        ores = self.tables["blends"].filter(order_id=own.id)["ore_id", "tonnes"].rows()
        recipe = [{"level": 1, "item": ore, "quantity": tonnes / own.quantity} for ore, tonnes in ores]
        return Trace(links, [{"level": 0, "item": own.product, "quantity": 1.0}, *recipe], [own.id])


SKETCH = BlendingSketch
