"""A plan of the mixers that is being changed by hand. A move sets a load's turn, and the times follow."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta
from math import ceil
from typing import Self

import polars as pl

from phosplan.models.mixers.planner import PLANNER
from phosplan.models.mixers.result_tables import SCHEDULE
from phosplan.models.mixers.view import load_name
from phosplan.models.periods import period_length
from phosplan.models.replanning.edits import addition, change, edited, with_rows
from phosplan.models.replanning.sketch import Matrix, Move, Piece, Refused, Sketch, Trace, decisions, link

col = pl.col


class MixersSketch(Sketch):
    planner = PLANNER
    decided = (decisions(SCHEDULE),)
    matrices = (
        Matrix("rates", ("product_id",), "mixer_id", ("quantity_per_minute",)),
        Matrix("cleanings", ("mixer_id", "from_product"), "to_product", ("cost", "minutes")),
    )
    resource = "mixer_id"

    @property
    def late_hours(self) -> float:
        """The trucks' waiting."""
        return float(self.tables["call_ups"]["waiting_minutes"].sum()) / 60

    def _pieces(self) -> list[Piece]:
        return [
            Piece(load_name(mixer, start), truck, product, mixer, start, end, quantity, pinned=False)
            for mixer, truck, product, start, end, quantity in self.tables["schedule"].rows()
        ]

    def places(self, piece: Piece, plants: Collection[str]) -> list[str]:
        return (
            self.case.tables["rates"]
            .filter(col("quantity_per_minute") > 0, product_id=piece.product)["mixer_id"]
            .to_list()
        )

    def moved(self, piece: Piece, move: Move, plants: Collection[str]) -> Self:
        mixer, period = move.place or move.row or piece.place, period_length(self.case)
        if mixer not in self.places(piece, plants):
            raise Refused(f"{mixer} cannot make {piece.product}.")
        rate = self.case.tables["rates"].filter(mixer_id=mixer, product_id=piece.product)["quantity_per_minute"].item()
        quantity = move.quantity or piece.quantity
        # It goes before a load that starts at the same time.
        start = move.start - timedelta(microseconds=1)
        periods = ceil(quantity / rate / (period / timedelta(minutes=1)) - 1e-9)
        others = self.plan["schedule"].filter((col("mixer_id") != piece.place) | (col("start") != piece.start))
        load = (mixer, piece.order, piece.product, start, start + periods * period, quantity)
        after = self.having(schedule=with_rows(others, [dict(zip(others.columns, load, strict=True))]))
        return self.taking(after.solution.tables)

    def actual(self, piece: Piece, move: Move, now: datetime) -> Self:
        """What the truck took in this load becomes part of its order. A late start becomes a stop of the mixer."""
        order = self.case.tables["orders"].filter(truck_id=piece.order, product_id=piece.product).row(0, named=True)
        edits = [
            change("orders", order, quantity=order["quantity"] + (move.quantity or piece.quantity) - piece.quantity)
        ]
        if move.start > piece.start and move.place in (None, piece.place):
            edits.append(
                addition(self.planner.tables["maintenance"], mixer_id=piece.place, start=piece.start, end=move.start)
            )
            move = replace(move, start=piece.start)
        return self.having(edited(self.case, edits)).moved(piece, move, ())

    def trace(self, order: str | None, piece: Piece | None) -> Trace:
        loads = [each for each in self.pieces.values() if each.order == (order or (piece and piece.order))]
        return Trace([link(each, "own") for each in loads], orders=[each.order for each in loads[:1]])


SKETCH = MixersSketch
