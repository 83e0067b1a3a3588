"""Builds the JSON of the board's responses from plans and drafts.

`plants` are always the plants that the user may see in detail. Details of the other plants are left out.
"""

from collections.abc import Collection
from datetime import UTC, datetime, time
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.board.plan_cache import PublishedPlan
from phosplan.models.core.contract.draft import DraftPlan, WorkItem
from phosplan.models.core.contract.editor import MasterDataGrid
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case, ColumnKind
from phosplan.models.replanning.order_status import order_status_table, service_alerts
from phosplan.tasks.mine_to_ship import chain_rows

Json = dict[str, Any]

_MAX_ALERTS = 500
_CHAIN_COLUMNS = ["ore_order_id", "material_id", "order_id", "tonnes", "slack_hours", "at_risk"]


def epoch_milliseconds(moment: Moment) -> int:
    """Convert an instant or a date to milliseconds since 1970. A date counts as its midnight in UTC."""
    instant = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return round((instant if instant.tzinfo else instant.replace(tzinfo=UTC)).timestamp() * 1000)


def clock_json(case: Case) -> Json:
    """Return the `zone` in which a case's times are shown, and whether it is planned in whole days (`daily`)."""
    is_daily = not isinstance(case.settings["horizon_start"], datetime)
    return {"zone": "UTC" if is_daily else case.settings["timezone"], "daily": is_daily}


def chart_json(draft: DraftPlan, plants: Collection[str], now: Moment) -> Json:
    """Return what the page needs to draw a draft: the Gantt chart, the work items, the orders and the alerts."""
    display, settings = draft.planner.display, draft.case.settings
    gantt = display.gantt(draft, plants)
    orders = draft.case.tables["orders"]
    return {
        "start": epoch_milliseconds(gantt.start),
        "end": epoch_milliseconds(gantt.end),
        "now": epoch_milliseconds(now),
        "period": settings["period_minutes"] * 60_000,
        **clock_json(draft.case),
        "plant_zone": settings["timezone"],
        "legend": dict(gantt.legend),
        "rows": gantt.rows,
        "bars": [
            (
                bar.row,
                epoch_milliseconds(bar.start),
                epoch_milliseconds(bar.end),
                bar.kind,
                bar.work,
                bar.colour,
                bar.label,
                bar.note,
            )
            for bar in gantt.bars
        ],
        "work": {name: work_item_json(item, plants) for name, item in draft.work_items.items()},
        "orders": orders.select(pl.first(), "product_id").unique(maintain_order=True).rows(),
        "stock_items": display.stock_items(draft) if has_stock_rights(draft, plants) else [],
        "alerts": [*_service_alerts(draft), *display.alerts(draft)][:_MAX_ALERTS]
        if has_stock_rights(draft, plants)
        else [],
        "objective": draft.objective,
    }


@lru_cache(maxsize=16)
def _service_alerts(draft: DraftPlan) -> list[str]:
    """Return an alert for each late or unserved order. A draft never changes, so they are worked out once."""
    status = order_status_table(draft.planner, PlannedCase(draft.case, draft.tables))
    return list(service_alerts(draft.planner.service, status, time_zone_of(draft.case)))


def has_stock_rights(draft: DraftPlan, plants: Collection[str]) -> bool:
    """Return whether a user of these plants may see stocks, and with them alerts, recipes and messages.

    The plants of a network share these with every user. A case of a single plant shows them only to that plant's users.
    """
    return bool(plants) or draft.planner.plants.is_divided


def work_item_json(item: WorkItem, plants: Collection[str]) -> Json:
    """Describe a work item. Its place, quantity and pin are given only if all its plants are among `plants`."""
    shown: Json = {"order": item.order, "product": item.product, "plant": min(item.plants)}
    shown |= {"start": epoch_milliseconds(item.start), "end": epoch_milliseconds(item.end)}
    if set(item.plants) <= set(plants):
        shown |= {"place": item.place, "quantity": item.quantity, "pinned": item.pinned}
    return shown


def trace_json(draft: DraftPlan, plants: Collection[str], order: str | None, work: str | None, out: Path) -> Json:
    """Describe what belongs to an order, or to the work item of the id `work`.

    That is the orders served, the work upstream and downstream, the recipe, the rows of the mine-to-ship chain in the
    output folder `out`, and the places to which the work item can move.
    """
    item = draft.work_item(work) if work else None
    trace, has_rights = draft.planner.display.trace(draft, order, item), has_stock_rights(draft, plants)
    links = [
        work_item_json(draft.work_item(link["work"]), ()) | link
        for link in trace.links
        if link["work"] in draft.work_items
    ]
    places = []
    if item and set(item.plants) <= set(plants):
        places = draft.planner.editor.allowed_places(draft, item, plants)
    return {
        "orders": trace.orders,
        "links": links,
        "recipe": trace.recipe if has_rights else [],
        "chain": chain_rows(out, draft.planner.name, trace.orders)[_CHAIN_COLUMNS].to_dicts() if has_rights else [],
        "places": places,
    }


def grid_json(draft: DraftPlan, grid: MasterDataGrid, plants: Collection[str]) -> Json:
    """Describe a master data table as an editable grid, with only the rows of these plants."""
    table = draft.planner.tables[grid.table]
    rows = draft.planner.plants.visible_rows(draft, grid.table, plants)
    return {
        "table": grid.table,
        "down": grid.down,
        "across": grid.across,
        "values": grid.values,
        "key": table.key,
        "columns": {
            column.name: {
                "description": column.description,
                "unit": column.unit,
                "is_text": column.kind is ColumnKind.TEXT,
            }
            for column in table.columns
        },
        "rows": rows.select(*table.key, *grid.values).to_dicts(),
    }


def list_worsened_shortages(before: PublishedPlan, after: PublishedPlan, plants: Collection[str]) -> list[str]:
    """Return the messages of these plants' shortages that are new or larger in `after`, the largest first."""
    display = after.run.planner.display
    earlier = display.shortages(before.draft_plan, plants)
    worse = (
        (size, message)
        for key, (size, message) in display.shortages(after.draft_plan, plants).items()
        if size > 1.0001 * earlier.get(key, (0.0,))[0]
    )
    return [message for _, message in sorted(worse, reverse=True)]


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
