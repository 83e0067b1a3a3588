"""Describes what the report shows of a lines plan."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from phosplan.models.core.alerts import Alert
from phosplan.models.core.periods import period_count, period_length, time_zone_of
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import (
    Bar,
    BarKind,
    Curve,
    CurveChart,
    Gantt,
    KeyFigure,
    PlanView,
    ResourceLoad,
    format_amount,
    format_local_time,
)
from phosplan.models.lines import parameters

col = pl.col

_LEGEND = {
    BarKind.WORK: "Production",
    BarKind.UNDER_WAY: "In progress",
    BarKind.CHANGEOVER: "Changeover",
    BarKind.STOP: "Maintenance",
    BarKind.CLOSED: "Off shift",
    BarKind.SLOW: "Reduced rate",
    BarKind.DUE: "Window to end in",
    BarKind.LATE: "Late",
}
# The gravest first.
_ALERTS = {
    "stock_out": "Stock-out: {item} is short by up to {tonnes} t",
    "overflow": "Overflow: {item} is over its capacity by up to {tonnes} t",
    "storage_overflow": "Storage overflow: the family {item} is over its room by up to {tonnes} t",
    "short_shipment": "Short shipment: {item} is short by up to {tonnes} t",
}
_HOURS = {
    "in_progress_hours": BarKind.UNDER_WAY,
    "production_hours": BarKind.WORK,
    "setup_hours": BarKind.CHANGEOVER,
}


def view(case: Case, plan: Frames) -> PlanView:
    """Return a plan's key figures, Gantt chart, alerts, stock curves and line loads."""
    return PlanView(
        figures=list(_key_figures(case, plan)),
        gantt=_GanttBuilder(case, plan).gantt(),
        objective=_objective_label(case),
        alerts=[*_pin_messages(case, plan), *_alert_messages(plan, time_zone_of(case))],
        curves=[chart for chart in _curve_charts(case, plan) if chart.curves],
        loads=list(_line_loads(case, plan)),
    )


def whole_horizon_gantt(case: Case, plan: Frames) -> Gantt:
    """Return the Gantt chart up to the horizon's end, even if the plan ends long before it."""
    return _GanttBuilder(case, plan, case.settings["horizon_end"]).gantt()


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
            what = wording.format(item=alert["item_id"], tonnes=format_amount(alert["tonnes"]))
            yield Alert(f"{what}, {when}.", item=alert["item_id"])


def _curve_charts(case: Case, plan: Frames) -> Iterator[CurveChart]:
    times, alerted = _period_boundaries(case).to_list(), plan["alerts"]["item_id"].implode()
    opening = dict(case.tables["inventory"].select("item_id", "quantity").iter_rows())
    families = case.tables["products"].join(case.tables["inventory"], left_on="product_id", right_on="item_id")
    stored = dict(families.group_by("family_id").agg(col("quantity").sum()).iter_rows())

    def stock_curves(frame: pl.DataFrame, key: str, first: dict[str, float]) -> list[Curve]:
        """Return a curve for each key. Those with an alert come first, since the report may not have room for all."""
        grouped = frame.sort(~col(key).is_in(alerted), key, "time").group_by(key, maintain_order=True)
        return [
            Curve(name, [first.get(name, 0.0), *values], None if room[0] is None else [room[0], *room])
            for name, values, room in grouped.agg("quantity", "capacity").iter_rows()
        ]

    is_material = col("item_id").is_in(case.tables["consumption"]["material_id"].implode())
    uses = plan["consumption"].sort("material_id", "time").group_by("material_id", maintain_order=True).agg("tonnes")
    per_period = [Curve(name, [tonnes[0], *tonnes]) for name, tonnes in uses.iter_rows()]
    use_title = f"Consumption per period of {case.settings['period_minutes']} minutes"
    yield CurveChart(
        "Stocks of materials", "t", times, stock_curves(plan["stocks"].filter(is_material), "item_id", opening)
    )
    yield CurveChart(use_title, "t", times, per_period, stepped=True)
    yield CurveChart("Shared storage, by family", "t", times, stock_curves(plan["storage"], "family_id", stored))
    yield CurveChart(
        "Stocks of products", "t", times, stock_curves(plan["stocks"].filter(~is_material), "item_id", opening)
    )


def _line_loads(case: Case, plan: Frames) -> Iterator[ResourceLoad]:
    costs = dict(plan["schedule"].group_by("line_id").agg(col("cost").sum()).iter_rows())
    lines = {line["line_id"]: line for line in plan["utilisation"].iter_rows(named=True)}
    for name in case.tables["lines"]["line_id"]:
        line = lines[name]
        hours = {_LEGEND[kind]: line[column] for column, kind in _HOURS.items()}
        hours |= {"Idle": line["idle_hours"], "Stopped": line["stopped_hours"]}
        yield ResourceLoad(name, hours, line["utilisation"], costs.get(name, 0.0))


class _GanttBuilder:
    """Makes the Gantt chart, with a row per line."""

    def __init__(self, case: Case, plan: Frames, end: datetime | None = None) -> None:
        self.case, self.zone, self.times = case, time_zone_of(case), _period_boundaries(case)
        self.start, self.end = self.times[0], end or _chart_end(case, plan, self.times[-1])
        places = (*case.tables["lines"]["line_id"], *case.tables["berths"]["berth_id"])
        self.rows = {name: row for row, name in enumerate(places)}
        windows = case.tables["orders"].select("order_id", "earliest_end", "latest_end")
        self.lots = plan["schedule"].join(windows, on="order_id").sort("line_id", "start")

    def gantt(self) -> Gantt:
        bars = [*self._lot_bars(), *self._in_progress_bars(), *self._stop_bars(), *self._reduced_rate_bars()]
        kinds = {bar.kind for bar in bars}
        legend = {kind: label for kind, label in _LEGEND.items() if kind in kinds}
        products = sorted({bar.colour for bar in bars if bar.colour})
        return Gantt(self.start, self.end, list(self.rows), bars, legend, self.zone, products)

    def _lot_bars(self) -> Iterator[Bar]:
        """Yield the bars of each lot: its production, its changeover, its window and its lateness."""
        for lot in self.lots.with_columns(lots=pl.len().over("order_id")).iter_rows(named=True):
            line, product, start, end = lot["line_id"], lot["product_id"], lot["start"], lot["end"]
            work = f"{lot['order_id']}/{lot['lot']}"
            name = work if lot["lots"] > 1 else lot["order_id"]
            made = f"Order {name}: {format_amount(lot['quantity'])} t of {product}"
            yield from self._clipped_bar(BarKind.WORK, line, start, end, made, product, f"{name}\n{product}", work=work)
            yield from self._clipped_bar(
                BarKind.CHANGEOVER, line, lot["setup_start"], start, f"Changeover to {product}"
            )
            opens, closes = lot["earliest_end"] or self.start, lot["latest_end"] or self.end
            if opens > self.start or closes < self.end:
                yield from self._clipped_bar(
                    BarKind.DUE, line, opens, closes, f"Window of order {name}", product, mark=end, work=work
                )
            if lot["late_hours"] > 0:
                late = f"Order {name} is {format_amount(lot['late_hours'])} h late"
                yield from self._clipped_bar(BarKind.LATE, line, max(closes, start), end, late)

    def _in_progress_bars(self) -> Iterator[Bar]:
        for name, line, product, end in self.case.tables["in_progress"][
            "order_id", "line_id", "product_id", "end"
        ].rows():
            note = f"Order {name}, in progress: {product}"
            yield from self._clipped_bar(BarKind.UNDER_WAY, line, self.start, end, note, product, f"{name}\n{product}")

    def _stop_bars(self) -> Iterator[Bar]:
        """Yield the time off shift, in the whole periods that the plan loses, and maintenance as it was given."""
        maintenance = self.case.tables["maintenance"]
        shifts_only = Case({**self.case.tables, "maintenance": maintenance.clear()}, self.case.settings)
        closed = (
            parameters.calendar(shifts_only)
            .with_columns(spell=col("works").rle_id())
            .filter(~col("works"))
            .group_by("line_id", "spell", maintain_order=True)
            .agg(first=col("period").min(), after=col("period").max() + 1)
        )
        for line, _, first, after in closed.iter_rows():
            yield from self._clipped_bar(BarKind.CLOSED, line, self.times[first], self.times[after], "")
        for line, start, end in maintenance.iter_rows():
            yield from self._clipped_bar(BarKind.STOP, line, start, end, "Maintenance")

    def _reduced_rate_bars(self) -> Iterator[Bar]:
        for line, start, end, factor in self.case.tables["reduced_rates"].filter(col("factor") < 1).iter_rows():
            yield from self._clipped_bar(BarKind.SLOW, line, start, end, f"{factor:.0%} of the full rate")

    def _clipped_bar(
        self,
        kind: BarKind,
        line: str,
        start: datetime,
        end: datetime,
        note: str,
        colour: str = "",
        label: str = "",
        mark: datetime | None = None,
        work: str = "",
    ) -> Iterator[Bar]:
        """Yield the part of a bar that is within the chart, if any. Only a window may be a single moment."""
        first, last = max(start, self.start), min(end, self.end)
        if first < last or (first == last and kind is BarKind.DUE):
            note = note and f"{note}, {format_local_time(start, self.zone)} to {format_local_time(end, self.zone)}"
            yield Bar(self.rows[line], first, last, kind, colour, label, note, mark, work=work)


def _chart_end(case: Case, plan: Frames, horizon_end: datetime) -> datetime:
    """Return the end of the horizon, or a time just after the last event if that is in its first half."""
    start, tables = case.settings["horizon_start"], case.tables
    events = (plan["schedule"]["end"], plan["alerts"]["end"], tables["in_progress"]["end"], tables["movements"]["time"])
    busy: timedelta = max(pl.concat(events), default=start) - start
    return start + busy * 1.05 if plan["schedule"].height and busy < (horizon_end - start) / 2 else horizon_end


def _period_boundaries(case: Case) -> pl.Series:
    """Return the start of the horizon, followed by the end of each period."""
    start, period = case.settings["horizon_start"], period_length(case)
    return pl.datetime_range(start, start + period_count(case) * period, period, eager=True)
