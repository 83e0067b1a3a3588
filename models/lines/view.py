"""Describes what the report shows of a lines plan."""

from collections.abc import Iterator
from datetime import timedelta
from zoneinfo import ZoneInfo

import polars as pl

from phosplan.models.core.alerts import Alert
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import (
    BarKind,
    Curve,
    CurveChart,
    KeyFigure,
    PlanView,
    ResourceLoad,
    format_amount,
    format_local_time,
)
from phosplan.models.lines.gantt import LEGEND, build_gantt, build_ship_gantt, period_boundaries
from phosplan.models.lines.plants import with_plants_filled_in
from phosplan.models.lines.port_view import port_alerts, port_figures, port_sections
from phosplan.models.lines.stock_flows import name_at_plant

col = pl.col

# The gravest first.
_ALERTS = {
    "stock_out": "Stock-out: {item} is short by up to {tonnes} t",
    "overflow": "Overflow: {item} is over its capacity by up to {tonnes} t",
    "storage_overflow": "Storage overflow: the family {item} is over its room by up to {tonnes} t",
    "short_shipment": "Short shipment: {item} is short by up to {tonnes} t",
}
_FREE_ROOM = "Free room for {}"
_HOURS = {
    "in_progress_hours": BarKind.UNDER_WAY,
    "production_hours": BarKind.WORK,
    "setup_hours": BarKind.CHANGEOVER,
}


def stock_name(column: str = "item_id") -> pl.Expr:
    """Return `name_at_plant` for each row of a table, as the column `name`."""
    return pl.concat_str(column, "plant_id", separator=" at ", ignore_nulls=True).alias("name")


def view(case: Case, plan: Frames) -> PlanView:
    """Return a plan's key figures, Gantt chart, alerts, stock curves, line loads and ships."""
    gantt = build_gantt(case, plan)
    return PlanView(
        figures=[*_key_figures(case, plan), *port_figures(plan)],
        gantt=gantt,
        objective=_objective_label(case),
        alerts=[*port_alerts(case, plan), *_pin_messages(case, plan), *_alert_messages(plan, time_zone_of(case))],
        curves=[chart for chart in _curve_charts(case, plan) if chart.curves],
        loads=list(_line_loads(case, plan)),
        sections=list(port_sections(case, plan, build_ship_gantt(case, plan, gantt))),
    )


def _objective_label(case: Case) -> str:
    return {"cost": "cost", "makespan": "makespan, h", "peak": "peak, t"}[case.settings["objective"]]


def _key_figures(case: Case, plan: Frames) -> Iterator[KeyFigure]:
    schedule, start = plan["schedule"], case.settings["horizon_start"]
    hours = plan["utilisation"].drop("line_id").sum().row(0, named=True)
    busy = sum(hours[name] for name in _HOURS)
    yield KeyFigure("orders", "Orders", schedule["order_id"].n_unique())
    yield KeyFigure("produced", "Produced", float(schedule["quantity"].sum()), "t")
    for term in ("production", "changeover", "lateness"):
        yield KeyFigure(f"{term}_cost", f"{term.title()} cost", float(plan["costs"].filter(term=term)["cost"].sum()))
    for term in ("unserved", "holding", "transfer", "demurrage"):
        if (rows := plan["costs"].filter(term=term)).height:
            yield KeyFigure(f"{term}_cost", f"{term.title()} cost", float(rows["cost"].sum()))
    yield KeyFigure("late_lots", "Late lots", schedule.filter(col("late_hours") > 0).height)
    makespan = max(schedule["end"], default=start) - start
    yield KeyFigure("makespan", "Time until all work ends", makespan / timedelta(hours=1), "h")
    yield KeyFigure("changeover_hours", "Changeovers", hours["setup_hours"], "h")
    yield KeyFigure("utilisation", "Utilisation", 100 * busy / (busy + hours["idle_hours"] or 1), "%")
    yield KeyFigure("pull", "Distance from preferred times", float(schedule["pull_hours"].sum()), "h")
    yield KeyFigure("alerts", "Stock alerts", plan["alerts"].height)


def _pin_messages(case: Case, plan: Frames) -> Iterator[str]:
    """Yield an alert for each order whose pin has given way."""
    zone, pins = time_zone_of(case), col("line_id", "pinned_start")
    pinned = case.tables["orders"].filter(pl.any_horizontal(pins.is_not_null()), col("quantity") > 0)
    lots = plan["schedule"].select("order_id", made_on="line_id", made_from="start")
    is_moved = (col("line_id") != col("made_on")) | col("pinned_start").ne_missing(col("made_from")) & col(
        "pinned_start"
    ).is_not_null()
    broken = pinned.join(lots, on="order_id", how="left").filter(is_moved).sort("order_id", "made_from")
    for row in broken.unique("order_id", keep="first", maintain_order=True).iter_rows(named=True):
        line, start = row["line_id"], row["pinned_start"]
        pin = " at ".join(filter(None, (line and f"line {line}", start and format_local_time(start, zone))))
        now = row["made_on"] and f"starts on line {row['made_on']} at {format_local_time(row['made_from'], zone)}"
        text = f"Pin not kept: order {row['order_id']} cannot stay pinned to {pin}, and {now or 'is left out'}."
        yield Alert(text, order=row["order_id"])


def _alert_messages(plan: Frames, zone: ZoneInfo) -> Iterator[str]:
    for kind, wording in _ALERTS.items():
        largest_first = plan["alerts"].filter(kind=kind).sort("tonnes", descending=True, maintain_order=True)
        for alert in largest_first.iter_rows(named=True):
            start, end, worst = (format_local_time(alert[name], zone) for name in ("start", "end", "worst_time"))
            when = f"at {start}" if start == end else f"from {start} to {end}, worst at {worst}"
            item = name_at_plant(alert["item_id"], alert["plant_id"])
            what = wording.format(item=item, tonnes=format_amount(alert["tonnes"]))
            curve = _FREE_ROOM.format(item) if kind == "storage_overflow" else item
            yield Alert(f"{what}, {when}.", item=curve, plant=alert["plant_id"])


def free_room_name() -> pl.Expr:
    """Return for each row of `storage` the name of the board's curve of the room that is left."""
    return pl.format(_FREE_ROOM, stock_name("family_id")).alias("name")


def opening_stocks(case: Case, by: str = "item_id") -> dict[str, float]:
    """Return the opening stock of each item, or by `family_id` of each family, under its name at its plant."""
    inventory = with_plants_filled_in(case).tables["inventory"]
    stocks = inventory.join(case.tables["products"], left_on="item_id", right_on="product_id", how="left")
    return dict(stocks.drop_nulls(by).group_by(stock_name(by)).agg(col("quantity").sum()).iter_rows())


def _curve_charts(case: Case, plan: Frames) -> Iterator[CurveChart]:
    times, alerted = period_boundaries(case).to_list(), plan["alerts"].select(stock_name())["name"].implode()

    def stock_curves(frame: pl.DataFrame, key: str = "item_id") -> list[Curve]:
        """Return a curve for each key. Those with an alert come first, since the report may not have room for all."""
        ordered = frame.with_columns(stock_name(key)).sort(~col("name").is_in(alerted), "name", "time")
        grouped, first = ordered.group_by("name", maintain_order=True), opening_stocks(case, key)
        return [
            Curve(name, [first.get(name, 0.0), *values], None if room[0] is None else [room[0], *room])
            for name, values, room in grouped.agg("quantity", "capacity").iter_rows()
        ]

    is_material = col("item_id").is_in(case.tables["consumption"]["material_id"].implode())
    uses = plan["consumption"].sort("material_id", "time").group_by("material_id", maintain_order=True).agg("tonnes")
    per_period = [Curve(name, [tonnes[0], *tonnes]) for name, tonnes in uses.iter_rows()]
    use_title = f"Consumption per period of {case.settings['period_minutes']} minutes"
    storage_title = "Shared storage, by family"
    if case.tables["storage_areas"]["separation_tonnes"].sum():
        storage_title += ". The capacity falls for each further product that must be kept apart."
    yield CurveChart("Stocks of materials", "t", times, stock_curves(plan["stocks"].filter(is_material)))
    yield CurveChart(use_title, "t", times, per_period, stepped=True)
    yield CurveChart(storage_title, "t", times, stock_curves(plan["storage"], "family_id"))
    yield CurveChart("Stocks of products", "t", times, stock_curves(plan["stocks"].filter(~is_material)))


def _line_loads(case: Case, plan: Frames) -> Iterator[ResourceLoad]:
    costs = dict(plan["schedule"].group_by("line_id").agg(col("cost").sum()).iter_rows())
    lines = {line["line_id"]: line for line in plan["utilisation"].iter_rows(named=True)}
    for name in case.tables["lines"]["line_id"]:
        line = lines[name]
        hours = {LEGEND[kind]: line[column] for column, kind in _HOURS.items()}
        hours |= {"Idle": line["idle_hours"], "Stopped": line["stopped_hours"]}
        yield ResourceLoad(name, hours, line["utilisation"], costs.get(name, 0.0))
