"""Builds the board's Gantt chart of the facilities of some plants."""

from collections.abc import Collection, Iterator

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case
from phosplan.models.core.views import Bar, BarKind, Gantt

col = pl.col

_LEGEND = {BarKind.WORK: "Campaign", BarKind.CHANGEOVER: "Setup, cleanup", BarKind.STOP: "Shutdown"}


def build_facility_gantt(case: Case, campaigns: pl.DataFrame, plants: Collection[str]) -> Gantt:
    """Return a chart with a row for each facility of these plants, showing campaigns, setups, cleanups and shutdowns.

    `campaigns` is a draft's frame of that name, with times in microseconds and each campaign's product_id.
    """
    facilities = case.tables["facilities"].filter(col("plant_id").is_in(list(plants))).sort("plant_id", "facility_id")
    rows = facilities.with_row_index("row").select("row", "facility_id")
    held = campaigns.explode("facilities").join(rows, left_on="facilities", right_on="facility_id")
    start, end = case.settings["horizon_start"], case.settings["horizon_end"]
    names, bars = facilities["facility_id"].to_list(), list(_list_bars(case, held, rows))
    every_product = campaigns["product_id"].unique().sort().to_list()
    return Gantt(start, end, names, bars, _LEGEND, time_zone_of(case), colour_order=every_product)


def _list_bars(case: Case, held: pl.DataFrame, rows: pl.DataFrame) -> Iterator[Bar]:
    def spans(frame: pl.DataFrame, start: pl.Expr, end: pl.Expr, *more: str) -> pl.DataFrame:
        return frame.filter(start < end).select(
            "row", parameters.to_instant(case, start).alias("a"), parameters.to_instant(case, end).alias("b"), *more
        )

    start, end = col("start"), col("end")
    for row, first, last, product, name in spans(held, start, end, "product_id", "campaign_id").iter_rows():
        yield Bar(row, first, last, BarKind.WORK, product, product, work=name)
    for kind, frame in (
        (BarKind.CHANGEOVER, spans(held.filter("has_setup"), start - col("setup"), start)),
        (BarKind.CHANGEOVER, spans(held.filter("has_cleanup"), end, end + col("cleanup"))),
        (BarKind.STOP, spans(parameters.shutdowns(case).join(rows, on="facility_id"), start, end)),
    ):
        yield from (Bar(row, first, last, kind) for row, first, last in frame.iter_rows())
