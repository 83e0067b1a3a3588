"""What the report shows of a campaigns plan. A large network gets its busiest facilities first, and then each plant."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from phosplan.models.campaigns import parameters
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
_FEW, _BUSIEST = 42, 14
# What the plants' charts may hold together. They are cut to the first weeks that fit.
_MOST_OCCUPATIONS, _MOST_ROWS = 2000, 1500
_MOST_CURVES = 12
_HOURS = (col("end") - col("start")).dt.total_seconds() / 3600


def view(case: Case, plan: Frames) -> PlanView:
    charts = _Charts(case, plan)
    used = charts.held.group_by("facility_id").agg(hours=_HOURS.sum()).sort(-col("hours"), "facility_id")["facility_id"]
    if few := len(used) <= _FEW:
        gantt = charts.gantt(charts.held, charts.end)
    else:
        busiest = charts.held.filter(col("facility_id").is_in(used.head(_BUSIEST).implode()))
        gantt = charts.gantt(busiest, charts.end, f"The {_BUSIEST} busiest of {len(used):,} facilities in use")
    return PlanView(
        figures=list(_figures(case, plan)),
        gantt=gantt,
        alerts=list(alerts(plan, charts.zone)),
        curves=[chart for chart in charts.curves() if chart.curves],
        loads=list(charts.loads()),
        sections=[] if few else list(charts.plants()),
        open_tables=("objective",),
    )


def _figures(case: Case, plan: Frames) -> Iterator[KeyFigure]:
    schedule, deliveries = plan["schedule"], plan["deliveries"]
    late = deliveries.filter(col("late_hours") > 0)["late_hours"].to_numpy()
    yield KeyFigure("orders", "Orders", deliveries.height)
    yield KeyFigure("late_orders", "Late", len(late))
    yield KeyFigure("mean_lateness", "Late by, on average", float(late.sum()) / 24 / max(len(late), 1), "days")
    yield KeyFigure("unserved_orders", "Not served", deliveries["time"].null_count())
    yield KeyFigure("campaigns", "Campaigns", schedule.height)
    yield KeyFigure("batches", "Batches", plan["batches"].height)
    yield KeyFigure("setups", "Setups", float(schedule["setup"].sum()))
    yield KeyFigure("saved_setups", "Saved setups", float((~schedule["setup"]).sum()))
    yield KeyFigure("makespan", "Makespan", plan["objective"].filter(term="makespan")["amount"].item(), "h")
    yield KeyFigure("raw_shortages", "Raw material shortages", plan["shortages"].filter(kind="raw_material").height)


def alerts(plan: Frames, zone: ZoneInfo) -> Iterator[str]:
    def when(moment: datetime) -> str:
        return format_local_time(moment, zone, "%d %b %Y %H:%M")

    def named(order: dict[str, Any]) -> str:
        kind, quantity = order["kind"].capitalize(), format_amount(order["quantity"])
        return f"{kind} {order['order_id']} for {quantity} of {order['product_id']}, due {when(order['due'])},"

    for order in plan["deliveries"].filter(col("time").is_null()).iter_rows(named=True):
        yield f"{named(order)} is not served. {order['reason']}"
    raw = plan["shortages"].filter(kind="raw_material").group_by("item_id", maintain_order=True)
    for item, start, most in raw.agg(col("start").min(), col("quantity").max()).iter_rows():
        yield f"The raw material {item} runs out on {when(start)}, and is short by up to {format_amount(most)}."
    for order in plan["deliveries"].filter(col("late_hours") > 0).iter_rows(named=True):
        hours = order["late_hours"]
        yield f"{named(order)} is {f'{hours / 24:,.1f} days' if hours >= 48 else f'{format_amount(hours)} h'} late."


class _Charts:
    def __init__(self, case: Case, plan: Frames) -> None:
        self.case, self.plan, self.zone = case, plan, ZoneInfo(case.settings["timezone"])
        self.start: datetime = case.settings["horizon_start"]
        last = max(pl.concat([plan["occupation"]["end"], plan["deliveries"]["time"].drop_nulls()]), default=self.start)
        self.end: datetime = min(case.settings["horizon_end"], last + (last - self.start) / 50 + timedelta(hours=1))
        self.end = max(self.end, self.start + timedelta(minutes=1))
        runs = plan["schedule"].drop("plant_id").rename({"start": "first", "end": "last"})
        self.held = self._within(plan["occupation"], self.end).join(runs, on="campaign_id", maintain_order="left")
        moments = (parameters.moment(case, col(name)).alias(name) for name in ("start", "end"))
        stops = self._within(parameters.shutdowns(case).with_columns(moments), self.end)
        self.stops = stops.join(case.tables["facilities"], on="facility_id", maintain_order="left")

    def gantt(self, held: pl.DataFrame, end: datetime, title: str = "") -> Gantt:
        rows = {name: row for row, name in enumerate(held["facility_id"].unique(maintain_order=True))}
        bars = [
            bar for each in held.iter_rows(named=True) for bar in self._campaign(rows[each["facility_id"]], each, end)
        ]
        for facility, start, until, _ in self.stops.filter(col("facility_id").is_in(list(rows))).iter_rows():
            bars += self._bar(
                rows[facility], start, min(until, end), BarKind.STOP, f"Shutdown{self._span(start, until)}"
            )
        kinds, products = {bar.kind for bar in bars}, sorted({bar.colour for bar in bars if bar.colour})
        legend = {kind: label for kind, label in _LEGEND.items() if kind in kinds}
        return Gantt(self.start, end, list(rows), bars, legend, self.zone, products, title, rows_per_page=_FEW)

    def plants(self) -> Iterator[ReportSection]:
        starts = self.held["start"].sort()
        weeks = (starts[_MOST_OCCUPATIONS] - self.start).days // 7 if len(starts) > _MOST_OCCUPATIONS else None
        end = self.end if weeks is None else self.start + timedelta(weeks=max(weeks, 1))
        shown, title = (
            self.held.filter(col("start") < end),
            "" if weeks is None else f"Until {end.astimezone(self.zone):%d %B %Y}",
        )
        for plant in self.held["plant_id"].unique().sort():
            own, hosted = shown.filter(plant_id=plant), self.held.filter(plant_id=plant)
            campaigns = self.plan["schedule"].join(hosted, on="campaign_id", how="semi", maintain_order="left")
            drawn = own.height and shown["facility_id"].n_unique() <= _MOST_ROWS
            table = campaigns.drop("plant_id", "process_id")
            yield ReportSection(
                f"Plant {plant}: {campaigns.height:,} campaigns", self.gantt(own, end, title) if drawn else None, table
            )

    def loads(self) -> Iterator[ResourceLoad]:
        """In hours of a facility."""
        running = self._within(self.held.with_columns(start="first", end="last"), self.end)
        sums = [
            dict(each.group_by("plant_id").agg(_HOURS.sum()).iter_rows()) for each in (running, self.held, self.stops)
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
        shortages, stocks = self.plan["shortages"], self.plan["stocks"]
        raw = shortages.filter(kind="raw_material")["item_id"].unique(maintain_order=True)
        made = self.case.tables["recipes"].filter(direction="output")["product_id"]
        peaks = stocks.filter(col("item_id").is_in(made.implode())).group_by("item_id").agg(col("quantity").max())
        largest = peaks.sort(-col("quantity"), "item_id")["item_id"]
        for title, items in (
            ("Raw materials that run out, soonest first", raw),
            ("Products, largest stock first", largest),
        ):
            cut = f" ({_MOST_CURVES} of {len(items):,})" if len(items) > _MOST_CURVES else ""
            yield self._curves(title + cut, items.head(_MOST_CURVES).to_list())

    def _curves(self, title: str, items: Sequence[str]) -> CurveChart:
        """At every time when one of them changes."""
        stocks = self.plan["stocks"].filter(col("item_id").is_in(items), col("time") <= self.end)
        times = pl.Series("time", sorted({self.start, *stocks["time"], self.end}), stocks["time"].dtype).to_frame()
        curves = []
        for item in items:
            levels = times.join_asof(stocks.filter(item_id=item), on="time")["quantity"].fill_null(0).to_list()
            # A step is drawn up to its time, and a level holds from its time on.
            curves.append(Curve(item, [levels[0], *levels[:-1]]))
        return CurveChart(title, "", times["time"].to_list(), curves, stepped=True)

    def _campaign(self, row: int, held: dict[str, Any], end: datetime) -> Iterator[Bar]:
        product, first, last = held["product_id"], held["first"], held["last"]
        note = f"{held['campaign_id']}: {format_amount(held['quantity'])} of {product} on {held['routing_id']}"
        note += self._span(first, last)
        yield from self._bar(row, held["start"], min(first, end), BarKind.CHANGEOVER)
        yield from self._bar(
            row, first, min(last, end), BarKind.UNDER_WAY if held["fixed"] else BarKind.WORK, note, product
        )
        yield from self._bar(row, last, min(held["end"], end), BarKind.CHANGEOVER)

    def _bar(
        self, row: int, start: datetime, end: datetime, kind: BarKind, note: str = "", product: str = ""
    ) -> list[Bar]:
        start = max(start, self.start)
        return [Bar(row, start, end, kind, product, product, note)] if start < end else []

    def _span(self, start: datetime, end: datetime) -> str:
        return f", {format_local_time(start, self.zone)} to {format_local_time(end, self.zone)}"

    def _within(self, spans: pl.DataFrame, end: datetime) -> pl.DataFrame:
        cut = spans.with_columns(col("start", "end").clip(pl.lit(self.start), pl.lit(end)))
        return cut.filter(col("start") < col("end"))
