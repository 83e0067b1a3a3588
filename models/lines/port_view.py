"""Describes what the report shows of the ships: their key figures, their alerts and their table."""

from collections.abc import Iterator

import polars as pl

from phosplan.models.core.alerts import Alert
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.service import OrderStatus
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import Gantt, KeyFigure, ReportSection, format_local_time
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.plants import plants_by_place

col = pl.col


def port_calls_with_dates(case: Case, plan: Frames) -> pl.DataFrame:
    """Return the port calls by arrival, with each ship's `arrival`, `laytime_end`, `plant_id` and its pins."""
    laytime = pl.duration(microseconds=(col("laytime_hours") * 3.6e9).round().cast(pl.Int64))
    ships = case.tables["ships"].select(
        "ship_id", "arrival", "plant_id", "pinned_start", pinned_berth="berth_id", laytime_end=col("arrival") + laytime
    )
    return plan["port_calls"].join(ships, on="ship_id").sort("arrival", "ship_id")


def port_figures(plan: Frames) -> Iterator[KeyFigure]:
    """Yield the key figures of the ships, if there are any. Their demurrage is among the costs."""
    if (calls := plan["port_calls"]).height:
        yield KeyFigure("ships", "Ships loaded", calls["start"].count())
        if unserved := calls.filter(status=OrderStatus.UNSERVED).height:
            yield KeyFigure("unserved_ships", "Ships not loaded", unserved)
        yield KeyFigure("waiting_hours", "Ships waiting", float(calls["waiting_hours"].sum()), "h")


def port_alerts(case: Case, plan: Frames) -> Iterator[Alert]:
    """Yield an alert for each ship that arrives within the horizon and is not loaded, or whose pin has given way."""
    plants, zone = plants_by_place(case), time_zone_of(case)
    for call in port_calls_with_dates(case, plan).iter_rows(named=True):
        ship, berth, pin = call["ship_id"], call["berth_id"], call["pinned_start"]
        plant = plants.get(berth or call["pinned_berth"]) or (call["plant_id"] if any(plants.values()) else None)
        if berth is None and call["arrival"] < case.settings["horizon_end"]:
            text, is_unserved = f"Ship {ship} is not loaded. {call['reason']}", call["status"] == OrderStatus.UNSERVED
            yield Alert(text, work=ship_name(ship), plant=plant, is_left_out=is_unserved)
        elif berth and pin and (pin != call["start"] or call["pinned_berth"] not in (None, berth)):
            pinned, start = (format_local_time(each, zone) for each in (pin, call["start"]))
            text = f"Pin not kept: ship {ship} cannot stay pinned to {pinned}, and starts at berth {berth} at {start}."
            yield Alert(text, work=ship_name(ship), plant=plant)


def port_sections(case: Case, plan: Frames, gantt: Gantt | None) -> Iterator[ReportSection]:
    """Yield the section with this chart of the ships and the table of their reasons, if there are any ships."""
    if (calls := port_calls_with_dates(case, plan)).height:
        columns = ("berth_id", "waiting_hours", "demurrage", "reason")
        table = calls.select("ship_id", col("status").str.replace("_", " "), *columns)
        yield ReportSection("The ships, and why they wait", gantt, table)
