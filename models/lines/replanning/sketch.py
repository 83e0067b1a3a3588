"""A plan of the lines that is being changed by hand."""

from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Any, Self

import polars as pl

from phosplan.models.checking import Row
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.result_tables import SCHEDULE
from phosplan.models.replanning.horizons import starting_from
from phosplan.models.replanning.sketch import Matrix, Move, Piece, Refused, Sketch, Trace, decisions, link
from phosplan.models.tables import Case
from phosplan.models.view import amount

col = pl.col


class LinesSketch(Sketch):
    planner = PLANNER
    decided = (decisions(SCHEDULE, "order_id", "lot", "line_id", "start", "quantity"),)
    matrices = (
        Matrix("routings", ("product_id",), "line_type", ("tonnes_per_hour", "cost_per_hour")),
        Matrix("changeovers", ("line_type", "from_product"), "to_product", ("hours", "cost")),
    )
    resource = "line_id"

    @property
    def late_hours(self) -> float:
        return float(self.tables["schedule"]["late_hours"].sum())

    def _pieces(self) -> list[Piece]:
        pinned = set(self.case.tables["orders"].drop_nulls("pinned_start")["order_id"])
        rows = self.tables["schedule"]["order_id", "lot", "product_id", "line_id", "start", "end", "quantity"].rows()
        return [
            Piece(f"{order}/{lot}", order, product, line, start, end, tonnes, order in pinned)
            for order, lot, product, line, start, end, tonnes in rows
        ]

    def places(self, piece: Piece, plants: Collection[str]) -> list[str]:
        makers = self.case.tables["routings"].filter(product_id=piece.product)
        return (
            self.case.tables["lines"]
            .join(makers, on="line_type", how="semi", maintain_order="left")["line_id"]
            .to_list()
        )

    def moved(self, piece: Piece, move: Move, plants: Collection[str]) -> Self:
        own = pl.when(pl.format("{}/{}", "order_id", "lot") == piece.id)
        values = {
            "line_id": move.place or move.row or piece.place,
            "start": move.start,
            "quantity": move.quantity or piece.quantity,
        }
        schedule = self.plan["schedule"].with_columns(
            own.then(pl.lit(value)).otherwise(name).alias(name) for name, value in values.items()
        )
        after = self.having(schedule=schedule.cast(self.plan["schedule"].schema))
        # Laying it out moves a start off a stop, and numbers the lots again.
        return self.taking(after.solution.tables)

    def unpinned(self, piece: Piece, given: Row) -> Self:
        return self.with_order(piece, line_id=(given or self.order_of(piece))["line_id"], pinned_start=None)

    def actual(self, piece: Piece, move: Move, now: datetime) -> Self:
        if self.order_of(piece)["quantity"] - piece.quantity > 1e-3:
            raise Refused("A lot of a split order has no pin to hold what has happened. Move it instead.")
        quantity, line = move.quantity or piece.quantity, move.place or piece.place
        freed = dict.fromkeys(("line_id", "pinned_start", "earliest_start", "earliest_end", "min_lot"))
        after = self.with_order(piece, quantity=quantity, **freed)
        after = after.moved(piece, Move(move.start, line, quantity=quantity), ())
        return after.pinned(after.piece(piece.id))

    def confined(self, plants: Collection[str], now: datetime) -> Case:
        begun = self.tables["schedule"].filter(col("setup_start") < now)["order_id"].to_list()
        case = self.planner.replanner.pinned(self.case, self.tables, begun)
        return starting_from(case, now, begun)

    def stock_items(self) -> list[str]:
        is_product = ~col("item_id").is_in(self.case.tables["consumption"]["material_id"].implode())
        return self.tables["stocks"].select("item_id").unique().sort(is_product, "item_id")["item_id"].to_list()

    def stock(self, item: str) -> list[tuple[datetime, float]]:
        opening = float(self.case.tables["inventory"].filter(item_id=item)["quantity"].sum())
        levels = self.tables["stocks"].filter(item_id=item)["time", "quantity"].rows()
        return [(self.case.settings["horizon_start"], opening), *levels]

    def shortages(self, plants: Collection[str]) -> Mapping[Any, tuple[float, str]]:
        worst = self.tables["alerts"].group_by("kind", "item_id").agg(col("tonnes").max())
        return {
            (kind, item): (most, f"{item}: {kind.replace('_', ' ')} of up to {amount(most)} t.")
            for kind, item, most in worst.rows()
        }

    def trace(self, order: str | None, piece: Piece | None) -> Trace:
        lots = [each for each in self.pieces.values() if each.order == (order or (piece and piece.order))]
        if not lots:
            return Trace()
        kinds = self.case.tables["lines"].filter(line_id=lots[0].place)
        uses = self.case.tables["consumption"].filter(product_id=lots[0].product).join(kinds, on="line_type")
        recipe = [
            {"level": 1, "item": item, "quantity": share} for item, share in uses["material_id", "per_tonne"].rows()
        ]
        users = set(self.case.tables["consumption"].filter(material_id=lots[0].product)["product_id"])
        start, inputs = min(lot.start for lot in lots), set(uses["material_id"])
        related = {
            "own": lots,
            "upstream": [each for each in self.pieces.values() if each.product in inputs and each.start < lots[-1].end],
            "downstream": [each for each in self.pieces.values() if each.product in users and each.end > start],
        }
        links = [link(each, direction) for direction, pieces in related.items() for each in pieces]
        return Trace(links, [{"level": 0, "item": lots[0].product, "quantity": 1.0}, *recipe], [lots[0].order])


SKETCH = LinesSketch
