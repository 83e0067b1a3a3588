"""Narrows a draft's case, so that a solve can change only some plants, and nothing that has begun."""

from collections.abc import Collection, Iterator
from datetime import datetime

import polars as pl

from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case, Row
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.replanning.draft import LinesDraft
from phosplan.models.lines.replanning.fixing import LinesFixer
from phosplan.models.replanning.horizons import forbid_starts_before

col = pl.col


def narrow_case(draft: LinesDraft, plants: Collection[str], now: datetime) -> Case:
    """Pin what has begun, and what is made at or for another plant. Let nothing else start before now, or go there."""
    others = list(draft.plants_outside(plants))
    places = [name for name, plant in draft.plants_by_place.items() if plant in others]
    stays = (col("setup_start") < now) | col("line_id").is_in(places) | col("to_plant").is_in(others)
    orders = draft.tables["schedule"].filter(stays)["order_id"].to_list()
    calls = draft.tables["port_calls"].filter((col("start") < now) | col("berth_id").is_in(places))
    case = LinesFixer().pin_work(draft.case, draft.tables, [*orders, *map(ship_name, calls["ship_id"])])
    case = _forbid_loading_before(forbid_starts_before(case, now, orders), now)
    if not others:
        return case
    is_for_others = col("plant_id").is_in(others).fill_null(False) & ~col("order_id").is_in(orders)
    closed = with_rows(case.tables["maintenance"], (row for place in places for row in _idle_times(draft, place)))
    return with_tables(case, orders=case.tables["orders"].filter(~is_for_others), maintenance=closed)


def _forbid_loading_before(case: Case, now: datetime) -> Case:
    """Let each ship that is waiting, and is not pinned, arrive now with the laytime that it has left."""
    waits = (col("arrival") < now) & col("pinned_start").is_null() & (now > case.settings["horizon_start"])
    left = (col("laytime_hours") - (now - col("arrival")).dt.total_microseconds() / 3.6e9).clip(0)
    later = case.tables["ships"].with_columns(
        arrival=pl.when(waits).then(pl.lit(now).dt.convert_time_zone("UTC")).otherwise("arrival"),
        laytime_hours=pl.when(waits).then(left).otherwise("laytime_hours"),
    )
    return with_tables(case, ships=later)


def _idle_times(draft: LinesDraft, place: str) -> Iterator[Row]:
    """Yield a row of `maintenance` for each stretch in which a line or a berth has no work."""
    free, last = draft.case.settings["horizon_start"], draft.case.settings["horizon_end"]
    running = [(free, end) for end in draft.case.tables["in_progress"].filter(line_id=place)["end"]]
    lots = draft.tables["schedule"].filter(line_id=place)["setup_start", "end"].rows()
    ships = draft.tables["port_calls"].filter(berth_id=place)["start", "end"].rows()
    for start, end in [*sorted([*running, *lots, *ships]), (last, last)]:
        if free < start:
            yield {"line_id": place, "start": free, "end": start}
        free = max(free, end)
