"""Describes what the report shows of a campaigns plan.

For a large network, the main chart has only the busiest facilities, and each plant gets a section of its own.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.alerts import list_alerts
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import (
    Bar,
    BarKind,
    Curve,
    CurveChart,
    Gantt,
    KeyFigure,
    PlanView,
    ReportSection,
    ResourceLoad,
    format_amount,
    format_local_time,
)

col = pl.col

_LEGEND = {
    BarKind.WORK: "Campaign",
    BarKind.UNDER_WAY: "Fixed campaign",
    BarKind.CHANGEOVER: "Setup, cleanup",
    BarKind.STOP: "Shutdown",
}
# Up to this many facilities, one chart shows them all.
_MOST_IN_ONE_CHART = 42
# With more, the main chart shows this many of the busiest.
_BUSIEST = 14
# What the plants' charts may hold together. They are cut to the first weeks that fit.
_MOST_OCCUPATIONS, _MOST_ROWS = 2000, 1500
_MOST_CURVES = 12
_HOURS = (col("end") - col("start")).dt.total_seconds() / 3600


def view(case: Case, plan: Frames) -> PlanView:
    """Return the key figures, the charts and the alerts of a plan."""
    charts = _ChartBuilder(case, plan)
    used = (
        charts.occupation.group_by("facility_id")
        .agg(hours=_HOURS.sum())
        .sort(-col("hours"), "facility_id")["facility_id"]
    )
    if few := len(used) <= _MOST_IN_ONE_CHART:
        gantt = charts.gantt(charts.occupation, charts.end)
    else:
        busiest = charts.occupation.filter(col("facility_id").is_in(used.head(_BUSIEST).implode()))
        gantt = charts.gantt(busiest, charts.end, f"The {_BUSIEST} busiest of {len(used):,} facilities in use")
    return PlanView(
        figures=list(_key_figures(case, plan)),
        gantt=gantt,
        alerts=list(list_alerts(case, plan)),
        curves=[chart for chart in charts.curves() if chart.curves],
        loads=list(charts.loads()),
        sections=[] if few else list(charts.plant_sections()),
        open_tables=("purchases", "objective") if plan["purchases"].height else ("objective",),
    )


def _key_figures(case: Case, plan: Frames) -> Iterator[KeyFigure]:
    schedule, deliveries = plan["schedule"], plan["deliveries"]
    late = deliveries.filter(col("late_hours") > 0)["late_hours"].to_numpy()
    yield KeyFigure("orders", "Orders", deliveries.height)
    yield KeyFigure("late_orders", "Late", len(late))
    yield KeyFigure("mean_lateness", "Late by, on average", float(late.sum()) / 24 / max(len(late), 1), "days")
    due = deliveries.filter(col("due") <= case.settings["horizon_end"], col("quantity") > 0)
    yield KeyFigure("unserved_orders", "Not served", due["time"].null_count())
    yield KeyFigure("campaigns", "Campaigns", schedule.height)
    yield KeyFigure("batches", "Batches", plan["batches"].height)
    yield KeyFigure("setups", "Setups", float(schedule["setup"].sum()))
    yield KeyFigure("saved_setups", "Saved setups", float((~schedule["setup"]).sum()))
    makespan = plan["objective"].filter(term="makespan")["amount"].item()
    yield KeyFigure("makespan", "Time until all work ends", makespan, "h")
    yield KeyFigure("raw_shortages", "Raw material shortages", plan["shortages"].filter(kind="raw_material").height)


class _ChartBuilder:
    """Builds the report's charts, from the horizon's start until shortly after the last campaign or delivery."""

    def __init__(self, case: Case, plan: Frames) -> None:
        self.case, self.plan, self.zone = case, plan, ZoneInfo(case.settings["timezone"])
        self.start: datetime = case.settings["horizon_start"]
        last = max(pl.concat([plan["occupation"]["end"], plan["deliveries"]["time"].drop_nulls()]), default=self.start)
        self.end: datetime = min(case.settings["horizon_end"], last + (last - self.start) / 50 + timedelta(hours=1))
        self.end = max(self.end, self.start + timedelta(minutes=1))
        runs = plan["schedule"].drop("plant_id").rename({"start": "first", "end": "last"})
        self.occupation = self._clip_spans(plan["occupation"], self.end).join(
            runs, on="campaign_id", maintain_order="left"
        )
        moments = (parameters.to_instant(case, col(name)).alias(name) for name in ("start", "end"))
        stops = self._clip_spans(parameters.shutdowns(case).with_columns(moments), self.end)
        self.stops = stops.join(case.tables["facilities"], on="facility_id", maintain_order="left")

    def gantt(self, held: pl.DataFrame, end: datetime, title: str = "") -> Gantt:
        """Return the Gantt chart of these rows of `occupation`, with their facilities' shutdowns, up to `end`."""
        rows = {name: row for row, name in enumerate(held["facility_id"].unique(maintain_order=True))}
        bars = [
            bar
            for each in held.iter_rows(named=True)
            for bar in self._campaign_bars(rows[each["facility_id"]], each, end)
        ]
        for facility, start, until, _ in self.stops.filter(col("facility_id").is_in(list(rows))).iter_rows():
            bars += self._bar(
                rows[facility], start, min(until, end), BarKind.STOP, f"Shutdown{self._format_span(start, until)}"
            )
        kinds, products = {bar.kind for bar in bars}, sorted({bar.colour for bar in bars if bar.colour})
        legend = {kind: label for kind, label in _LEGEND.items() if kind in kinds}
        every_product = self.plan["schedule"]["product_id"].unique().sort().to_list()
        return Gantt(
            self.start, end, list(rows), bars, legend, self.zone, products, title, _MOST_IN_ONE_CHART, every_product
        )

    def plant_sections(self) -> Iterator[ReportSection]:
        """Yield a section for each plant, with its campaigns and a chart of the first weeks."""
        starts = self.occupation["start"].sort()
        weeks = (starts[_MOST_OCCUPATIONS] - self.start).days // 7 if len(starts) > _MOST_OCCUPATIONS else None
        end = self.end if weeks is None else self.start + timedelta(weeks=max(weeks, 1))
        shown = self.occupation.filter(col("start") < end)
        title = "" if weeks is None else f"Until {end.astimezone(self.zone):%-d %B %Y}"
        for plant in self.occupation["plant_id"].unique().sort():
            in_chart, hosted = shown.filter(plant_id=plant), self.occupation.filter(plant_id=plant)
            campaigns = self.plan["schedule"].join(hosted, on="campaign_id", how="semi", maintain_order="left")
            drawn = in_chart.height and shown["facility_id"].n_unique() <= _MOST_ROWS
            table = campaigns.drop("plant_id", "process_id")
            yield ReportSection(
                f"Plant {plant}: {campaigns.height:,} campaigns",
                self.gantt(in_chart, end, title) if drawn else None,
                table,
            )

    def loads(self) -> Iterator[ResourceLoad]:
        """Yield how each plant's time is used, in hours summed over its facilities."""
        running = self._clip_spans(self.occupation.with_columns(start="first", end="last"), self.end)
        sums = [
            dict(each.group_by("plant_id").agg(_HOURS.sum()).iter_rows())
            for each in (running, self.occupation, self.stops)
        ]
        for plant, count in self.case.tables["facilities"].group_by("plant_id").len().sort("plant_id").iter_rows():
            work, held, stopped = (each.get(plant, 0.0) for each in sums)
            idle = max(count * ((self.end - self.start) / timedelta(hours=1)) - held - stopped, 0.0)
            fixed = running.filter("fixed", plant_id=plant).select(_HOURS.sum()).item()
            hours = {
                "Fixed": fixed,
                "Campaigns": work - fixed,
                "Setup, cleanup": held - work,
                "Idle": idle,
                "Shutdown": stopped,
            }
            yield ResourceLoad(plant, hours, held / (held + idle or 1))

    def curves(self) -> Iterator[CurveChart]:
        """Yield charts of the raw materials that run out, the stocks with limits, and the largest of the others."""
        shortages, stocks = self.plan["shortages"], self.plan["stocks"]
        raw = shortages.filter(kind="raw_material")["item_id"].unique(maintain_order=True)
        made = list(parameters.made_products(self.case))
        peaks = stocks.group_by("item_id").agg(col("quantity").max())
        limited = self._rank_limited_stocks(peaks).filter(~col("item_id").is_in(raw.implode()))["item_id"]
        others = peaks.filter(col("item_id").is_in(made), ~col("item_id").is_in(limited.implode()))
        largest = others.sort(-col("quantity"), "item_id")["item_id"]
        for title, items in (
            ("Raw materials that run out, soonest first", raw),
            ("Stocks with limits, nearest to them first", limited),
            (f"{'Other products' if len(limited) else 'Products'}, largest stock first", largest),
        ):
            cut = f" ({_MOST_CURVES} of {len(items):,})" if len(items) > _MOST_CURVES else ""
            yield self._stock_chart(title + cut, items.head(_MOST_CURVES).to_list())

    def _rank_limited_stocks(self, peaks: pl.DataFrame) -> pl.DataFrame:
        """Return the items that have a limit, by how near their stock comes to it, or how far it goes beyond."""
        limits = self.case.tables["inventory"].filter(col("capacity").is_not_null() | (col("safety_stock") > 0))
        shares = (col("quantity") / col("capacity"), col("safety_stock") / col("lowest").clip(0))
        return (
            limits.drop("quantity")
            .join(peaks, on="item_id", how="left")
            .join(self.plan["safety_stocks"]["item_id", "lowest"], on="item_id", how="left")
            .sort(-pl.max_horizontal(*(each.fill_nan(None) for each in shares), 0), "item_id")
        )

    def _stock_chart(self, title: str, items: Sequence[str]) -> CurveChart:
        """Return the stock curves of these items, with a point at every time when one of them changes."""
        stocks = self.plan["stocks"].filter(col("item_id").is_in(items), col("time") <= self.end)
        times = pl.Series("time", sorted({self.start, *stocks["time"], self.end}), stocks["time"].dtype).to_frame()
        limits = self.case.tables["inventory"]["item_id", "capacity", "safety_stock"].rows_by_key(
            "item_id", unique=True
        )
        curves = []
        for item in items:
            levels = times.join_asof(stocks.filter(item_id=item), on="time")["quantity"].fill_null(0).to_list()
            # A step is drawn up to its time, and a level holds from its time on.
            capacity, safety_stock = limits.get(item, (None, None))
            limit = None if capacity is None else [capacity] * len(levels)
            curves.append(Curve(item, [levels[0], *levels[:-1]], limit, safety_stock))
        return CurveChart(title, "", times["time"].to_list(), curves, stepped=True)

    def _campaign_bars(self, row: int, held: dict[str, Any], end: datetime) -> Iterator[Bar]:
        """Yield the bars of a campaign's setup, batches and cleanup on one facility."""
        product, first, last = held["product_id"], held["first"], held["last"]
        note = f"{held['campaign_id']}: {format_amount(held['quantity'])} of {product} on {held['routing_id']}"
        note += self._format_span(first, last)
        yield from self._bar(row, held["start"], min(first, end), BarKind.CHANGEOVER)
        yield from self._bar(
            row, first, min(last, end), BarKind.UNDER_WAY if held["fixed"] else BarKind.WORK, note, product
        )
        yield from self._bar(row, last, min(held["end"], end), BarKind.CHANGEOVER)

    def _bar(
        self, row: int, start: datetime, end: datetime, kind: BarKind, note: str = "", product: str = ""
    ) -> list[Bar]:
        """Return a list of one bar, cut at the chart's start, or an empty list if nothing of it is left."""
        start = max(start, self.start)
        return [Bar(row, start, end, kind, product, product, note)] if start < end else []

    def _format_span(self, start: datetime, end: datetime) -> str:
        return f", {format_local_time(start, self.zone)} to {format_local_time(end, self.zone)}"

    def _clip_spans(self, spans: pl.DataFrame, end: datetime) -> pl.DataFrame:
        """Cut spans to the time from the chart's start until `end`, and drop those that are then empty."""
        cut = spans.with_columns(col("start", "end").clip(pl.lit(self.start), pl.lit(end)))
        return cut.filter(col("start") < col("end"))
