"""Makes the Gantt chart of a lines plan, with the berths under the lines."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from phosplan.models.core.periods import period_count, period_length, time_zone_of
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.core.views import Bar, BarKind, Gantt, format_amount, format_local_time, list_names
from phosplan.models.lines import parameters
from phosplan.models.lines.derive_ships import ship_name
from phosplan.models.lines.plants import plants_by_place
from phosplan.models.lines.port_view import port_calls_with_dates

col = pl.col

LEGEND = {
    BarKind.WORK: "Production",
    BarKind.UNDER_WAY: "In progress",
    BarKind.CHANGEOVER: "Changeover",
    BarKind.LOADING: "Loading",
    BarKind.WAITING: "Ship waits",
    BarKind.STOP: "Maintenance",
    BarKind.CLOSED: "Off shift",
    BarKind.SLOW: "Reduced rate",
    BarKind.DUE: "Window to end in",
    BarKind.LATE: "Late",
}
# These kinds of bar have a second meaning at a berth.
_LEGEND_WITH_BERTHS = LEGEND | {
    BarKind.STOP: "Stop or closure",
    BarKind.DUE: "Window or laytime",
    BarKind.LATE: "Late or demurrage",
}
_SHIP_LEGEND = {
    BarKind.WINDOW: "Laytime",
    BarKind.WAITING: "Ship waits",
    BarKind.LOADING: "Loading",
    BarKind.STOP: "Berth closed",
    BarKind.LATE: "After its laytime",
}


def build_gantt(case: Case, plan: Frames, *, whole_horizon: bool = False) -> Gantt:
    """Return the chart. Unless it is of the `whole_horizon`, it stops soon after a plan that ends long before that."""
    return _GanttBuilder(case, plan, case.settings["horizon_end"] if whole_horizon else None).gantt()


def build_ship_gantt(case: Case, plan: Frames, main: Gantt) -> Gantt | None:
    """Return a chart with a row for each ship that is loaded, on the time axis and in the colours of the main one."""
    return _GanttBuilder(case, plan, main.end).ship_gantt(main.key) if plan["loadings"].height else None


def period_boundaries(case: Case) -> pl.Series:
    """Return the start of the horizon, followed by the end of each period."""
    start, period = case.settings["horizon_start"], period_length(case)
    return pl.datetime_range(start, start + period_count(case) * period, period, eager=True)


class _GanttBuilder:
    """Makes the Gantt chart, with a row for each line and each berth."""

    def __init__(self, case: Case, plan: Frames, end: datetime | None) -> None:
        self.case, self.plan, self.zone, self.times = case, plan, time_zone_of(case), period_boundaries(case)
        self.start, self.end = self.times[0], end or _chart_end(case, plan, self.times[-1])
        self.plants, self.berths = plants_by_place(case), set(case.tables["berths"]["berth_id"])
        self.rows = {name: row for row, name in enumerate(self.plants)}
        self.calls = port_calls_with_dates(case, plan).drop_nulls("start")

    def gantt(self) -> Gantt:
        bars = [*self._lot_bars(), *self._ship_bars(), *self._in_progress_bars()]
        bars += [*self._stop_bars(), *self._reduced_rate_bars()]
        kinds, labels = {bar.kind for bar in bars}, _LEGEND_WITH_BERTHS if self.berths else LEGEND
        legend = {kind: label for kind, label in labels.items() if kind in kinds}
        products = sorted({bar.colour for bar in bars if bar.colour})
        return Gantt(self.start, self.end, list(self.rows), bars, legend, self.zone, products, self._describe_plants())

    def ship_gantt(self, products: Sequence[str]) -> Gantt:
        self.rows = {ship: row for row, ship in enumerate(self.calls["ship_id"])}
        bars = [
            replace(bar, kind=BarKind.WINDOW, mark=None) if bar.kind is BarKind.DUE else replace(bar, label=bar.colour)
            for bar in self._ship_bars("ship_id")
        ]
        stops = self.calls.join(self.case.tables["maintenance"], left_on="berth_id", right_on="line_id", suffix="_stop")
        during = stops.select(
            "ship_id", pl.max_horizontal("arrival", "start_stop"), pl.min_horizontal("end", "end_stop")
        )
        for ship, start, end in during.rows():
            bars += self._bar(BarKind.STOP, ship, start, end, "Closed")
        legend = {kind: label for kind, label in _SHIP_LEGEND.items() if any(bar.kind is kind for bar in bars)}
        return Gantt(self.start, self.end, list(self.rows), bars, legend, self.zone, (), "", 20, products)

    def _describe_plants(self) -> str:
        return " ".join(
            f"{plant} has {list_names(name for name, own in self.plants.items() if own == plant)}."
            for plant in sorted(set(filter(None, self.plants.values())))
        )

    def _lot_bars(self) -> Iterator[Bar]:
        """Yield the bars of each lot: its production, its changeover, its window and its lateness."""
        windows = self.case.tables["orders"].select("order_id", "earliest_end", "latest_end")
        lots = self.plan["schedule"].join(windows, on="order_id").sort("line_id", "start")
        for lot in lots.with_columns(lots=pl.len().over("order_id")).iter_rows(named=True):
            line, product, start, end = lot["line_id"], lot["product_id"], lot["start"], lot["end"]
            work = f"{lot['order_id']}/{lot['lot']}"
            name = work if lot["lots"] > 1 else lot["order_id"]
            made, label = self._describe_lot(name, lot), _label_lot(name, lot)
            yield from self._bar(BarKind.WORK, line, start, end, made, colour=product, label=label, work=work)
            yield from self._bar(BarKind.CHANGEOVER, line, lot["setup_start"], start, f"Changeover to {product}")
            opens, closes = lot["earliest_end"] or self.start, lot["latest_end"] or self.end
            if opens > self.start or closes < self.end:
                window = f"Window of order {name}" + (f" at {lot['to_plant']}" if lot["to_plant"] else "")
                mark = lot["arrival"] or end
                yield from self._bar(BarKind.DUE, line, opens, closes, window, colour=product, mark=mark, work=work)
            if lot["late_hours"] > 0:
                late = f"Order {name} is {format_amount(lot['late_hours'])} h late"
                too_late_from = closes - ((lot["arrival"] or end) - end)
                yield from self._bar(BarKind.LATE, line, max(too_late_from, start), end, late)

    def _describe_lot(self, name: str, lot: Row) -> str:
        text = f"Order {name}: {format_amount(lot['quantity'])} t of {lot['product_id']}"
        if lot["mode_id"]:
            text += f" in mode {lot['mode_id']}"
        if lot["to_plant"]:
            text += f" (at {lot['to_plant']} by {format_local_time(lot['arrival'], self.zone)})"
        return text

    def _ship_bars(self, row_column: str = "berth_id") -> Iterator[Bar]:
        """Yield the bars of each ship that is loaded: its cargoes, its wait, its laytime and its demurrage."""
        # A broken draft shows its last plan, which may have a ship that has been removed since.
        loadings = self.plan["loadings"].join(self.calls, on="ship_id", how="semi", maintain_order="left")
        columns = ("ship_id", "product_id", "start", "end", "quantity")
        for ship, product, start, end, tonnes, row in loadings.select(*columns, row=row_column).iter_rows():
            note, label = f"Ship {ship}: {format_amount(tonnes)} t of {product}", f"{ship}\n{product}"
            about = {"colour": product, "label": label, "work": ship_name(ship), "quantity": tonnes}
            yield from self._bar(BarKind.LOADING, row, start, end, note, **about)
        for call in self.calls.iter_rows(named=True):
            ship, row, start, end = call["ship_id"], call[row_column], call["start"], call["end"]
            waits = f"Ship {ship} waits {format_amount(call['waiting_hours'])} h"
            yield from self._bar(BarKind.WAITING, row, call["arrival"], start, waits)
            laytime = (call["arrival"], call["laytime_end"], f"Laytime of ship {ship}")
            yield from self._bar(BarKind.DUE, row, *laytime, mark=end, work=ship_name(ship))
            late = f"Ship {ship} ends {format_amount(call['demurrage_hours'])} h after its laytime"
            yield from self._bar(BarKind.LATE, row, max(call["laytime_end"], start), end, late)

    def _in_progress_bars(self) -> Iterator[Bar]:
        for work in self.case.tables["in_progress"].iter_rows(named=True):
            name, product = work["order_id"], work["product_id"]
            note, about = f"Order {name}, in progress: {product}", {"colour": product, "label": _label_lot(name, work)}
            yield from self._bar(BarKind.UNDER_WAY, work["line_id"], self.start, work["end"], note, **about)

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
            yield from self._bar(BarKind.CLOSED, line, self.times[first], self.times[after], "")
        for line, start, end in maintenance.iter_rows():
            yield from self._bar(BarKind.STOP, line, start, end, "Closed" if line in self.berths else "Maintenance")

    def _reduced_rate_bars(self) -> Iterator[Bar]:
        for line, start, end, factor in self.case.tables["reduced_rates"].filter(col("factor") < 1).iter_rows():
            yield from self._bar(BarKind.SLOW, line, start, end, f"{factor:.0%} of the full rate")

    def _bar(self, kind: BarKind, line: str, start: datetime, end: datetime, note: str, **more: Any) -> Iterator[Bar]:
        """Yield the part of a bar that is within the chart, if any. Only a window may be a single moment."""
        first, last = max(start, self.start), min(end, self.end)
        if first < last or (first == last and kind is BarKind.DUE):
            note = note and f"{note}, {format_local_time(start, self.zone)} to {format_local_time(end, self.zone)}"
            yield Bar(self.rows[line], first, last, kind, note=note, **more)


def _label_lot(name: str, lot: Row) -> str:
    """Return a bar's label. Its mode and the plant that it goes to share a third line, if it has either."""
    extra = " ".join(filter(None, (lot["mode_id"], lot.get("to_plant") and f"→ {lot['to_plant']}")))
    return "\n".join(filter(None, (name, lot["product_id"], extra)))


def _chart_end(case: Case, plan: Frames, horizon_end: datetime) -> datetime:
    """Return the end of the horizon, or a time just after the last event if that is in its first half."""
    start, tables = case.settings["horizon_start"], case.tables
    ended = (plan["schedule"], plan["alerts"], plan["loadings"], tables["in_progress"], tables["movements"])
    events = (*(frame["end"] for frame in ended), plan["schedule"]["arrival"], tables["movements"]["time"])
    busy: timedelta = max(pl.concat(events).drop_nulls(), default=start) - start
    return start + busy * 1.05 if plan["schedule"].height and busy < (horizon_end - start) / 2 else horizon_end
