"""Describes what the report shows of a mixers plan."""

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
from phosplan.models.mixers.derive import derive_unscreened
from phosplan.models.mixers.pins import describe_pin_faults

col = pl.col

_LEGEND = {
    BarKind.WORK: "Loading",
    BarKind.CHANGEOVER: "Cleaning",
    BarKind.STOP: "Stop",
    BarKind.WINDOW: "Waiting",
    BarKind.UNDER_WAY: "In its bay",
}


def view(case: Case, plan: Frames) -> PlanView:
    """Return the key figures, the Gantt charts by mixer, truck and bay, and the chart of the Pareto front, if any."""
    charts = _Charts(case, plan)
    by_bay = [ReportSection("By bay", charts.by_bay())] if case.settings["trucks_per_bay"] else []
    return PlanView(
        figures=list(_key_figures(plan)),
        gantt=charts.by_mixer(),
        objective="waiting + cleaning",
        alerts=describe_pin_faults(derive_unscreened(case).pin_faults) if case.tables["pinned_loads"].height else (),
        sections=[ReportSection("By truck", charts.by_truck()), *by_bay],
        open_tables=("call_ups",),
        trade_off=_trade_off_chart(plan["trade_off"]),
    )


def bay_chart(case: Case, plan: Frames) -> Gantt:
    """Return a chart with a row for each bay, which shows the trucks that stand in it."""
    return _Charts(case, plan).by_bay()


def load_id(mixer: str, start: datetime) -> str:
    """Return the id by which the board knows a load, which is one row of the schedule."""
    return f"{mixer}/{start:%Y%m%dT%H%MZ}"


def _key_figures(plan: Frames) -> Iterator[KeyFigure]:
    calls, cleanings = plan["call_ups"], plan["cleanings"]
    minutes = calls["waiting_minutes"].to_numpy()
    yield KeyFigure("trucks", "Trucks", calls.height)
    yield KeyFigure("loaded", "Loaded", float(plan["schedule"]["quantity"].sum()))
    yield KeyFigure("waiting", "Waiting, by priority", float(minutes @ calls["priority"].to_numpy()), "min")
    yield KeyFigure("mean_waiting", "Mean wait", float(minutes.sum()) / (calls.height or 1), "min")
    yield KeyFigure("longest_waiting", "Longest wait", float(minutes.max(initial=0)), "min")
    yield KeyFigure("cleanings", "Cleanings", cleanings.height)
    yield KeyFigure("cleaning_cost", "Cleaning cost", float(cleanings["cost"].sum()))


def _trade_off_chart(points: pl.DataFrame) -> TradeOffChart | None:
    if points.is_empty():
        return None
    chosen = points.filter("published")["point"].item()
    return TradeOffChart("Waiting (min, by priority)", "Cleaning cost", points["waiting", "cleaning"].rows(), chosen)


def _in_bay(position: int | None) -> str:
    """Return the words for a bay, or "" for a run that was stored before plans had bays."""
    return "" if position is None else f" in bay {position}"


def _assign_lanes(spans: Sequence[tuple[datetime, datetime]]) -> list[int]:
    """Give each span, in the order of their starts, the first lane that is free."""
    ends: dict[int, datetime] = {}
    lanes = []
    for start, end in spans:
        lanes.append(next((lane for lane, free in ends.items() if free <= start), len(ends)))
        ends[lanes[-1]] = end
    return lanes


class _Charts:
    """Builds the Gantt charts of a plan, on the same time axis."""

    def __init__(self, case: Case, plan: Frames) -> None:
        self.case, self.plan, self.zone = case, plan, time_zone_of(case)
        self.start: datetime = case.settings["horizon_start"]
        self.end = max(plan["schedule"]["end"], default=self.start) + period_length(case)

    def by_mixer(self) -> Gantt:
        """Return a chart with a row for each mixer, which shows its loading, cleanings and stops."""
        names = self.case.tables["mixers"].sort("position")["mixer_id"].to_list()
        rows = {name: row for row, name in enumerate(names)}
        bars = [*self._loading_bars(rows, "mixer_id", "{truck_id}\n{product_id}")]
        for mixer, before, after, start, end, cost in self.plan["cleanings"].iter_rows():
            note = f"Cleaning from {before} to {after}, for {format_amount(cost)}"
            bars.append(self._bar(rows[mixer], start, end, BarKind.CHANGEOVER, note))
        stops = self.case.tables["maintenance"].filter(col("start") < self.end, col("end") > self.start)
        bars += [self._bar(rows[mixer], start, end, BarKind.STOP, "Stop") for mixer, start, end in stops.iter_rows()]
        return self._gantt(names, bars)

    def by_truck(self) -> Gantt:
        """Return a chart with a row for each truck, which shows its waiting and its loading.

        A truck on two mixers has a bar for each, one above the other.
        """
        calls = self.plan["call_ups"]
        rows = {name: row for row, name in enumerate(calls["truck_id"])}
        bars = [
            self._bar(
                rows[truck], arrival, time_out, BarKind.WINDOW, f"Truck {truck} waits {format_amount(minutes)} min"
            )
            for truck, arrival, time_out, minutes in calls["truck_id", "arrival", "time_out", "waiting_minutes"].rows()
        ]
        bars += self._loading_bars(rows, "truck_id", "{product_id}")
        names = calls["truck_id", "bay", "bay_position"].iter_rows()
        return self._gantt([f"{truck} at {mixers}{_in_bay(bay)}" for truck, mixers, bay in names], bars)

    def by_bay(self) -> Gantt:
        """Return a chart with a row for each bay. Trucks that stand in it at once are drawn one above the other."""
        calls, bars = self.plan["call_ups"].sort("time_in"), []
        bays = sorted({position - side for position in self.case.tables["mixers"]["position"] for side in (0, 1)})
        for row, bay in enumerate(bays):
            stays = calls.filter(bay_position=bay)["truck_id", "time_in", "time_out"].rows()
            lanes = _assign_lanes([stay[1:] for stay in stays])
            for (truck, start, end), lane in zip(stays, lanes, strict=True):
                note, part = f"Truck {truck} stands in bay {bay}", (lane, max(lanes) + 1)
                bars.append(self._bar(row, start, end, BarKind.UNDER_WAY, note, label=truck, part=part))
        return self._gantt([f"Bay {bay}" for bay in bays], bars)

    def _loading_bars(self, rows: dict[str, int], by: str, label: str) -> Iterator[Bar]:
        """Yield a bar for each load. The column `by` picks its row, and `label` is a template for its text."""
        lane = col("position").rank("dense").over(by) - 1
        lanes = self.plan["schedule"].join(self.case.tables["mixers"], on="mixer_id", maintain_order="left")
        for row in lanes.with_columns(lane=lane, lanes=col("position").n_unique().over(by)).iter_rows(named=True):
            amount = format_amount(row["quantity"])
            note = f"{row['mixer_id']} loads {amount} of {row['product_id']} into {row['truck_id']}"
            note += _in_bay(row["bay_position"])
            style = {"colour": row["product_id"], "label": label.format_map(row), "part": (row["lane"], row["lanes"])}
            style["work"] = load_id(row["mixer_id"], row["start"])
            yield self._bar(rows[row[by]], row["start"], row["end"], BarKind.WORK, note, **style)

    def _bar(self, row: int, start: datetime, end: datetime, kind: BarKind, note: str, **style: Any) -> Bar:
        """Return a bar that is clipped to the chart, with its true times added to its note."""
        times = " to ".join(dict.fromkeys(format_local_time(moment, self.zone) for moment in (start, end)))
        return Bar(row, max(start, self.start), min(end, self.end), kind, note=f"{note}, {times}", **style)

    def _gantt(self, rows: Sequence[str], bars: Sequence[Bar]) -> Gantt:
        kinds = {bar.kind for bar in bars}
        legend = {kind: label for kind, label in _LEGEND.items() if kind in kinds}
        products = sorted({bar.colour for bar in bars if bar.colour})
        return Gantt(self.start, self.end, rows, bars, legend, self.zone, products)
