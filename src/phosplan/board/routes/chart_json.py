"""Builds the JSON of the Gantt chart and of a trace, from a plan as the caller sees it."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import polars as pl

from phosplan.board.plan_cache import PlanCache
from phosplan.board.responses import Json, clock_json, epoch_milliseconds, has_stock_rights
from phosplan.board.routes.views import CallerView
from phosplan.models.core.alerts import select_alerts
from phosplan.models.core.contract.draft import DraftPlan, RefusedChangeError, WorkItem
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case
from phosplan.models.core.views import Bar
from phosplan.models.replanning.order_status import ORDER_STATUS, draft_status_table, service_alerts
from phosplan.tasks.mine_to_ship import chain_rows

_MAX_ALERTS, _MAX_STATUSES = 500, 200
_CHAIN_COLUMNS = ["ore_order_id", "material_id", "order_id", "tonnes", "slack_hours", "at_risk"]


def chart_json(view: CallerView, plants: Collection[str], plans: PlanCache) -> Json:
    """Return what the page needs to draw the plan, with these plants in detail."""
    draft, aliases = view.draft, _work_aliases(view)
    display, settings = draft.planner.display, draft.case.settings
    gantt = display.gantt(draft, plants)
    late_orders = set(_order_status(view).filter(status="late")["order_id"])
    late_work = {bar.work for bar in gantt.bars}.intersection(display.late_work(draft, late_orders))
    has_rights = has_stock_rights(draft, plants)
    return {
        "start": epoch_milliseconds(gantt.start),
        "end": epoch_milliseconds(gantt.end),
        # Nothing before `now` can change. It lies within the horizon, which the true time, `present`, need not.
        "now": epoch_milliseconds(plans.now(draft)),
        "present": _axis_time(draft.case, plans.clock),
        "period": settings["period_minutes"] * 60_000,
        **clock_json(draft.case),
        "plant_zone": settings["timezone"],
        "legend": dict(gantt.legend),
        "colours": gantt.colours,
        "rows": gantt.rows,
        "bars": [_bar_json(bar, aliases) for bar in gantt.bars],
        "work": {aliases.get(name, name): each for name, each in _work_json(draft, plants).items()},
        "late_work": sorted(aliases.get(name, name) for name in late_work),
        "orders": draft.case.tables["orders"].select(pl.first(), "product_id").unique(maintain_order=True).rows(),
        "order_noun": draft.planner.service.noun,
        "resources": display.resources(draft, plants),
        "objective": view.objective_of(draft),
        "shows_alerts": has_rights,
        **(_alerts_json(view) if has_rights else {"alerts": [], "alert_orders": []}),
        **(_materials_json(draft, plants) if has_rights else {"stock_items": [], "stock_limits": {}, "grades": {}}),
    }


def trace_json(view: CallerView, order: str | None, work: str | None, out: Path) -> Json:
    """Describe what belongs to an order, or to the work item of the id `work`.

    That is the orders served with their status, the work upstream and downstream, the recipe, the rows of the
    mine-to-ship chain in the output folder `out`, and the places to which the work item can move.
    """
    draft, plants, aliases = view.draft, view.permitted, _work_aliases(view)
    item = _find_work_item(draft, work, aliases) if work else None
    trace, has_rights = draft.planner.display.trace(draft, order, item), has_stock_rights(draft, plants)
    links = [
        _work_item_json(draft.work_items[name], ()) | link | {"work": aliases.get(name, name)}
        for link in trace.links
        if (name := link["work"]) in draft.work_items
    ]
    may_see_places = item and set(item.plants) <= set(plants)
    return {
        "orders": trace.orders,
        "statuses": _statuses_json(view, [order] if order else trace.orders),
        "links": links,
        "recipe": trace.recipe if has_rights else [],
        "chain": chain_rows(out, draft.planner.name, trace.orders)[_CHAIN_COLUMNS].to_dicts() if has_rights else [],
        "places": draft.planner.editor.allowed_places(draft, item, plants) if item and may_see_places else [],
        "modes": draft.planner.editor.allowed_modes(draft, item, plants) if item and may_see_places else [],
    }


def _work_aliases(view: CallerView) -> Mapping[str, str]:
    """Return the ids that the caller gets in place of those that would name a resource."""
    return {} if view.permitted else view.draft.planner.display.anonymous_work_ids(view.draft)


def _find_work_item(draft: DraftPlan, work: str, aliases: Mapping[str, str]) -> WorkItem:
    """Look up a work item by the id that the caller knows. A hidden id is refused like any unknown one."""
    if work in aliases:
        raise RefusedChangeError(f"The plan has no {work}.")
    return draft.work_item(next((name for name, alias in aliases.items() if alias == work), work))


def _bar_json(bar: Bar, aliases: Mapping[str, str]) -> tuple[int | str, ...]:
    start, end = epoch_milliseconds(bar.start), epoch_milliseconds(bar.end)
    return bar.row, start, end, bar.kind, aliases.get(bar.work, bar.work), bar.colour, bar.label, bar.note


def _work_json(draft: DraftPlan, plants: Collection[str]) -> dict[str, Json]:
    """Describe all work items. One of these plants may have `facts`, and a `place_noun` that is not the usual one."""
    facts, nouns = draft.planner.display.work_facts(draft), draft.planner.floor.other_nouns(draft.case)
    work = {name: _work_item_json(item, plants) for name, item in draft.work_items.items()}
    for name, shown in work.items():
        if "place" in shown and name in facts:
            shown["facts"] = [(fact.label, fact.text) for fact in facts[name]]
        if shown.get("place") in nouns:
            shown["place_noun"] = nouns[shown["place"]]
    return work


def _work_item_json(item: WorkItem, plants: Collection[str]) -> Json:
    """Describe a work item. Its place, quantity and pin are given only if all its plants are among `plants`."""
    shown: Json = {"order": item.order, "product": item.product, "plant": min(item.plants)}
    shown |= {"start": epoch_milliseconds(item.start), "end": epoch_milliseconds(item.end)}
    if set(item.plants) <= set(plants):
        shown |= {"place": item.place, "quantity": item.quantity, "pinned": item.pinned}
    return shown


def _axis_time(case: Case, instant: datetime) -> int:
    """Return where an instant lies on the chart. A plan in whole days draws the plant's days as if they were UTC's."""
    if clock_json(case)["daily"]:
        instant = instant.astimezone(time_zone_of(case)).replace(tzinfo=None)
    return epoch_milliseconds(instant)


def _order_status(view: CallerView) -> pl.DataFrame:
    """Return the status of every order. A published plan has it stored, unless an early release has made it."""
    if view.draft is view.base.draft_plan and (stored := view.base.run.table(ORDER_STATUS)).height:
        return stored
    return _compute_order_status(view.draft)


@lru_cache(maxsize=16)
def _compute_order_status(draft: DraftPlan) -> pl.DataFrame:
    """A draft never changes, so the statuses and their reasons are worked out once."""
    return draft_status_table(draft)


def _statuses_json(view: CallerView, orders: Collection[str]) -> list[Json]:
    """Return the due time, the status and the reason of these orders, the gravest first."""
    rows = _order_status(view).filter(pl.col("order_id").is_in(list(orders))).head(_MAX_STATUSES)
    redact = view.redact
    return [
        {"order": row["order_id"], "status": row["status"], "late_hours": row["late_hours"]}
        | {"due": row["due"] and _axis_time(view.draft.case, row["due"]), "reason": redact(row["reason"] or "")}
        for row in rows.iter_rows(named=True)
    ]


def _alerts_json(view: CallerView) -> Json:
    """Return the alerts. The first ones are about orders, and `alert_orders` has the order of each of those."""
    draft, redact = view.draft, view.redact
    short = _order_status(view).filter(pl.col("status").is_in(["unserved", "late"])).head(_MAX_ALERTS)
    on_orders = service_alerts(draft.planner.service, short, time_zone_of(draft.case))
    alerts = [*on_orders, *select_alerts(draft.planner.display.alerts(draft), view.permitted)]
    return {"alerts": [redact(each) for each in alerts[:_MAX_ALERTS]], "alert_orders": short["order_id"].to_list()}


def _materials_json(draft: DraftPlan, plants: Collection[str]) -> Json:
    """Return the items that have a stock curve at these plants, their limits, and the grades of each order."""
    display, hidden = draft.planner.display, draft.planner.plants.hidden_stocks(draft, plants)
    return {
        "stock_items": [item for item in display.stock_items(draft) if item not in hidden],
        "stock_limits": {
            item: {"lowest": [(epoch_milliseconds(time), least) for time, least in lowest], "highest": highest}
            for item, (lowest, highest) in display.stock_limits(draft).items()
            if item not in hidden
        },
        "grades": {
            order: [{"measure": measure, **asdict(gauge)} for measure, gauge in gauges.items()]
            for order, gauges in display.grades(draft).items()
        },
    }
