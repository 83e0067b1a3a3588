"""What the report shows of a mixers plan."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import polars as pl

from phosplan.models.core.periods import period_length, time_zone_of
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import (
    Bar,
    BarKind,
    Gantt,
    KeyFigure,
    PlanView,
    ReportSection,
    TradeOffChart,
    format_amount,
    format_local_time,
)

col = pl.col

_LEGEND = {
    BarKind.WORK: "Loading",
    BarKind.CHANGEOVER: "Cleaning",
    BarKind.STOP: "Stop",
    BarKind.WINDOW: "Waiting",
}


def view(case: Case, plan: Frames) -> PlanView:
    charts = _Charts(case, plan)
    return PlanView(
        figures=list(_figures(plan)),
        gantt=charts.by_mixer(),
        objective="waiting + cleaning",
        sections=[ReportSection("By truck", charts.by_truck())],
        open_tables=("call_ups",),
        trade_off=_trade_off(plan["trade_off"]),
    )


def load_name(mixer: str, start: datetime) -> str:
    return f"{mixer}/{start:%Y%m%dT%H%MZ}"


def _figures(plan: Frames) -> Iterator[KeyFigure]:
    calls, cleanings = plan["call_ups"], plan["cleanings"]
    minutes = calls["waiting_minutes"].to_numpy()
    yield KeyFigure("trucks", "Trucks", calls.height)
    yield KeyFigure("loaded", "Loaded", float(plan["schedule"]["quantity"].sum()))
    yield KeyFigure("waiting", "Waiting, by priority", float(minutes @ calls["priority"].to_numpy()), "min")
    yield KeyFigure("mean_waiting", "Mean wait", float(minutes.sum()) / (calls.height or 1), "min")
    yield KeyFigure("longest_waiting", "Longest wait", float(minutes.max(initial=0)), "min")
    yield KeyFigure("cleanings", "Cleanings", cleanings.height)
    yield KeyFigure("cleaning_cost", "Cleaning cost", float(cleanings["cost"].sum()))


def _trade_off(points: pl.DataFrame) -> TradeOffChart | None:
    if points.is_empty():
        return None
    chosen = points.filter("published")["point"].item()
    return TradeOffChart("Waiting (min, by priority)", "Cleaning cost", points["waiting", "cleaning"].rows(), chosen)


class _Charts:
    def __init__(self, case: Case, plan: Frames) -> None:
        self.case, self.plan, self.zone = case, plan, time_zone_of(case)
        self.start: datetime = case.settings["horizon_start"]
        self.end = max(plan["schedule"]["end"], default=self.start) + period_length(case)

    def by_mixer(self) -> Gantt:
        names = self.case.tables["mixers"].sort("position")["mixer_id"].to_list()
        rows = {name: row for row, name in enumerate(names)}
        bars = [*self._loading(rows, "mixer_id", "{truck_id}\n{product_id}")]
        for mixer, before, after, start, end, cost in self.plan["cleanings"].iter_rows():
            note = f"Cleaning from {before} to {after}, for {format_amount(cost)}"
            bars.append(self._bar(rows[mixer], start, end, BarKind.CHANGEOVER, note))
        stops = self.case.tables["maintenance"].filter(col("start") < self.end, col("end") > self.start)
        bars += [self._bar(rows[mixer], start, end, BarKind.STOP, "Stop") for mixer, start, end in stops.iter_rows()]
        return self._gantt(names, bars)

    def by_truck(self) -> Gantt:
        """A truck on two mixers has a bar for each, one above the other."""
        calls = self.plan["call_ups"]
        rows = {name: row for row, name in enumerate(calls["truck_id"])}
        bars = [
            self._bar(
                rows[truck], arrival, time_out, BarKind.WINDOW, f"Truck {truck} waits {format_amount(minutes)} min"
            )
            for truck, arrival, time_out, minutes in calls["truck_id", "arrival", "time_out", "waiting_minutes"].rows()
        ]
        bars += self._loading(rows, "truck_id", "{product_id}")
        return self._gantt([f"{truck} at {bay}" for truck, bay in calls["truck_id", "bay"].iter_rows()], bars)

    def _loading(self, rows: dict[str, int], by: str, label: str) -> Iterator[Bar]:
        place = col("position").rank("dense").over(by) - 1
        lanes = self.plan["schedule"].join(self.case.tables["mixers"], on="mixer_id", maintain_order="left")
        for row in lanes.with_columns(lane=place, lanes=col("position").n_unique().over(by)).iter_rows(named=True):
            note = (
                f"{row['mixer_id']} loads {format_amount(row['quantity'])} of {row['product_id']} into "
                f"{row['truck_id']}"
            )
            look = {"colour": row["product_id"], "label": label.format_map(row), "part": (row["lane"], row["lanes"])}
            look["work"] = load_name(row["mixer_id"], row["start"])
            yield self._bar(rows[row[by]], row["start"], row["end"], BarKind.WORK, note, **look)

    def _bar(self, row: int, start: datetime, end: datetime, kind: BarKind, note: str, **look: Any) -> Bar:
        times = " to ".join(dict.fromkeys(format_local_time(moment, self.zone) for moment in (start, end)))
        return Bar(row, max(start, self.start), min(end, self.end), kind, note=f"{note}, {times}", **look)

    def _gantt(self, rows: Sequence[str], bars: Sequence[Bar]) -> Gantt:
        kinds = {bar.kind for bar in bars}
        legend = {kind: label for kind, label in _LEGEND.items() if kind in kinds}
        return Gantt(
            self.start, self.end, rows, bars, legend, self.zone, sorted({*self.plan["schedule"]["product_id"]})
        )
