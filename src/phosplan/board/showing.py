"""A plan as the page needs it, with only what the reader may see."""

from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, time
from typing import Any

import polars as pl

from phosplan.board.plans import Published
from phosplan.models.replanning.chain import CHAIN
from phosplan.models.replanning.hooks import Moment, Planned
from phosplan.models.replanning.moves import changes_table
from phosplan.models.replanning.sketch import WHOLE, Matrix, Piece, Sketch
from phosplan.tasks.history import KEY_FIGURES
from phosplan.tasks.stored import StoredRun

Json = dict[str, Any]

_MOST_ALERTS, _MOST_CHANGES = 500, 1000


def milliseconds(moment: Moment) -> int:
    """A plan in whole days is drawn as if in UTC."""
    instant = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return round((instant if instant.tzinfo else instant.replace(tzinfo=UTC)).timestamp() * 1000)


def chart(sketch: Sketch, plants: Collection[str], now: Moment) -> Json:
    gantt, settings = sketch.gantt(plants), sketch.case.settings
    is_daily = not isinstance(settings["horizon_start"], datetime)
    orders = sketch.case.tables["orders"]
    return {
        "start": milliseconds(gantt.start),
        "end": milliseconds(gantt.end),
        "now": milliseconds(now),
        "period": settings["period_minutes"] * 60_000,
        "zone": "UTC" if is_daily else settings["timezone"],
        "plant_zone": settings["timezone"],
        "daily": is_daily,
        "legend": dict(gantt.legend),
        "rows": gantt.rows,
        "bars": [
            (
                bar.row,
                milliseconds(bar.start),
                milliseconds(bar.end),
                bar.kind,
                bar.work,
                bar.colour,
                bar.label,
                bar.note,
            )
            for bar in gantt.bars
        ],
        "work": {name: piece_of(piece, plants) for name, piece in sketch.pieces.items()},
        "orders": orders.select(pl.first(), "product_id").unique(maintain_order=True).rows(),
        "stock_items": sketch.stock_items() if may_see_stocks(sketch, plants) else [],
        "alerts": sketch.alerts[:_MOST_ALERTS] if may_see_stocks(sketch, plants) else [],
        "objective": sketch.objective,
    }


def may_see_stocks(sketch: Sketch, plants: Collection[str]) -> bool:
    """The plants of a network share theirs with everyone. A plant that stands alone does not."""
    return bool(plants) or sketch.plants() != [WHOLE]


def piece_of(piece: Piece, plants: Collection[str]) -> Json:
    shown: Json = {"order": piece.order, "product": piece.product, "plant": min(piece.plants)}
    shown |= {"start": milliseconds(piece.start), "end": milliseconds(piece.end)}
    if set(piece.plants) <= set(plants):
        shown |= {"place": piece.place, "quantity": piece.quantity, "pinned": piece.pinned}
    return shown


def trace(
    sketch: Sketch, plants: Collection[str], order: str | None, work: str | None, lines: StoredRun | None
) -> Json:
    """`lines` is the latest plan of the lines, which has the chain from the mine."""
    piece = sketch.piece(work) if work else None
    found, is_open = sketch.trace(order, piece), may_see_stocks(sketch, plants)
    links = [piece_of(sketch.piece(link["work"]), ()) | link for link in found.links if link["work"] in sketch.pieces]
    return {
        "orders": found.orders,
        "links": links,
        "recipe": found.recipe if is_open else [],
        "chain": list(_chain(sketch.planner.name, found.orders, lines)) if lines and is_open else [],
        "places": sketch.places(piece, plants) if piece and set(piece.plants) <= set(plants) else [],
    }


def _chain(planner: str, orders: Collection[str], lines: StoredRun) -> Iterator[Json]:
    column = {"lines": "order_id", "blending": "ore_order_id"}.get(planner)
    for row in lines.table(CHAIN).filter(pl.col(column).is_in(list(orders))).to_dicts() if column else ():
        yield {
            name: row[name] for name in ("ore_order_id", "material_id", "order_id", "tonnes", "slack_hours", "at_risk")
        }


def matrix_of(sketch: Sketch, matrix: Matrix, plants: Collection[str]) -> Json:
    table = sketch.planner.tables[matrix.table]
    return vars(matrix) | {
        "key": table.key,
        "rows": sketch.visible(matrix.table, plants).select(*table.key, *matrix.values).to_dicts(),
    }


def new_shortages(before: Published, after: Published, plants: Collection[str]) -> list[str]:
    was = before.sketch.shortages(plants)
    worse = (
        (size, words)
        for key, (size, words) in after.sketch.shortages(plants).items()
        if size > 1.0001 * was.get(key, (0.0,))[0]
    )
    return [words for _, words in sorted(worse, reverse=True)]


def comparison(one: Published, other: Published, plants: Collection[str]) -> Json:
    """The places of other plants' work are left out."""
    hooks, is_open = one.run.planner.replanner, may_see_stocks(one.sketch, plants)
    figures = [
        {"objective": each.run.outcome["objective"]} | dict(each.run.table(KEY_FIGURES)["name", "value"].rows())
        for each in (one, other)
    ]
    was, now = (hooks.work(Planned(each.run.case, each.run.plan)) for each in (one, other))
    changes = changes_table(was, was, now, datetime.combine(date.min, time(), UTC)).drop("frozen")
    hidden = list(one.sketch.hidden_names(plants) | other.sketch.hidden_names(plants))
    places = (pl.when(~pl.col(name).is_in(hidden) & is_open).then(name).alias(name) for name in ("was_at", "is_at"))
    shown = changes.head(_MOST_CHANGES).with_columns(*places, pl.col("was_start", "start").dt.epoch("ms"))
    return {
        "figures": [{"name": name, "one": value, "other": figures[1].get(name)} for name, value in figures[0].items()],
        "changes": shown.to_dicts(),
        "count": changes.height,
    }
