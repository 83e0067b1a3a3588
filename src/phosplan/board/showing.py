"""A plan as the page needs it, with only what the reader may see."""

from collections.abc import Collection
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.board.plans import Published
from phosplan.models.core.contract.draft import DraftPlan, WorkItem
from phosplan.models.core.contract.editor import MasterDataGrid
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.replanning.plan_changes import changes_table
from phosplan.tasks.history import KEY_FIGURES
from phosplan.tasks.mine_to_ship import chain_rows

Json = dict[str, Any]

_MOST_ALERTS, _MOST_CHANGES = 500, 1000
_CHAIN_COLUMNS = ["ore_order_id", "material_id", "order_id", "tonnes", "slack_hours", "at_risk"]


def milliseconds(moment: Moment) -> int:
    """A plan in whole days is drawn as if in UTC."""
    instant = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return round((instant if instant.tzinfo else instant.replace(tzinfo=UTC)).timestamp() * 1000)


def chart(sketch: DraftPlan, plants: Collection[str], now: Moment) -> Json:
    display, settings = sketch.planner.display, sketch.case.settings
    gantt = display.gantt(sketch, plants)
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
        "work": {name: piece_of(piece, plants) for name, piece in sketch.work_items.items()},
        "orders": orders.select(pl.first(), "product_id").unique(maintain_order=True).rows(),
        "stock_items": display.stock_items(sketch) if may_see_stocks(sketch, plants) else [],
        "alerts": display.alerts(sketch)[:_MOST_ALERTS] if may_see_stocks(sketch, plants) else [],
        "objective": sketch.objective,
    }


def may_see_stocks(sketch: DraftPlan, plants: Collection[str]) -> bool:
    """The plants of a network share theirs with everyone. A plant that stands alone does not."""
    return bool(plants) or sketch.planner.plants.is_divided


def piece_of(piece: WorkItem, plants: Collection[str]) -> Json:
    shown: Json = {"order": piece.order, "product": piece.product, "plant": min(piece.plants)}
    shown |= {"start": milliseconds(piece.start), "end": milliseconds(piece.end)}
    if set(piece.plants) <= set(plants):
        shown |= {"place": piece.place, "quantity": piece.quantity, "pinned": piece.pinned}
    return shown


def trace(sketch: DraftPlan, plants: Collection[str], order: str | None, work: str | None, out: Path) -> Json:
    piece = sketch.work_item(work) if work else None
    found, is_open = sketch.planner.display.trace(sketch, order, piece), may_see_stocks(sketch, plants)
    links = [
        piece_of(sketch.work_item(link["work"]), ()) | link for link in found.links if link["work"] in sketch.work_items
    ]
    return {
        "orders": found.orders,
        "links": links,
        "recipe": found.recipe if is_open else [],
        "chain": chain_rows(out, sketch.planner.name, found.orders)[_CHAIN_COLUMNS].to_dicts() if is_open else [],
        "places": sketch.planner.editor.allowed_places(sketch, piece, plants)
        if piece and set(piece.plants) <= set(plants)
        else [],
    }


def matrix_of(sketch: DraftPlan, matrix: MasterDataGrid, plants: Collection[str]) -> Json:
    table = sketch.planner.tables[matrix.table]
    return {
        "table": matrix.table,
        "down": matrix.down,
        "across": matrix.across,
        "values": matrix.values,
        "key": table.key,
        "rows": sketch.planner.plants.visible_rows(sketch, matrix.table, plants)
        .select(*table.key, *matrix.values)
        .to_dicts(),
    }


def new_shortages(before: Published, after: Published, plants: Collection[str]) -> list[str]:
    display = after.run.planner.display
    was = display.shortages(before.sketch, plants)
    worse = (
        (size, words)
        for key, (size, words) in display.shortages(after.sketch, plants).items()
        if size > 1.0001 * was.get(key, (0.0,))[0]
    )
    return [words for _, words in sorted(worse, reverse=True)]


def comparison(one: Published, other: Published, plants: Collection[str]) -> Json:
    """The places of other plants' work are left out."""
    planner, is_open = one.run.planner, may_see_stocks(one.sketch, plants)
    figures = [
        {"objective": each.run.outcome["objective"]} | dict(each.run.table(KEY_FIGURES)["name", "value"].rows())
        for each in (one, other)
    ]
    was, now = (planner.replanner.list_placements(PlannedCase(each.run.case, each.run.plan)) for each in (one, other))
    changes = changes_table(was, was, now, datetime.combine(date.min, time(), UTC)).drop("frozen")
    hidden = list(planner.plants.hidden_names(one.sketch, plants) | planner.plants.hidden_names(other.sketch, plants))
    places = (pl.when(~pl.col(name).is_in(hidden) & is_open).then(name).alias(name) for name in ("was_at", "is_at"))
    shown = changes.head(_MOST_CHANGES).with_columns(*places, pl.col("was_start", "start").dt.epoch("ms"))
    return {
        "figures": [{"name": name, "one": value, "other": figures[1].get(name)} for name, value in figures[0].items()],
        "changes": shown.to_dicts(),
        "count": changes.height,
    }


def planner_json(planner: Planner) -> Json:
    """Describe a planner's labels and capabilities, so that the page needs to know none by name."""
    labels = planner.labels
    return {
        "name": planner.name,
        "purpose": planner.purpose,
        "labels": {"place": labels.place, "quantity": labels.quantity, "delay": labels.delay},
        "can_pin": planner.fixer is not None,
        "can_promise": planner.promiser_type is not None,
        "has_plants": planner.plants.is_divided,
        "initial_stock_curves": planner.display.initial_stock_curves,
    }
