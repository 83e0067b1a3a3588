"""Works out the state of the lines, the stocks and the ships at the start of the next horizon."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain
from operator import itemgetter
from types import MappingProxyType

import numpy as np
import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import (
    EARLIER_LOT,
    CarriedCase,
    OrderKey,
    Rollover,
    RolloverInput,
    RunningWork,
    StartedWork,
)
from phosplan.models.core.edits import Edit, with_rows, with_tables
from phosplan.models.core.periods import period_length
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.lines import parameters
from phosplan.models.lines.derive_stocks import routing_in_progress, transfer_in_progress
from phosplan.models.lines.plants import with_plants_filled_in
from phosplan.models.lines.replanning.stocks_rollover import carry_stocks_and_ships_over
from phosplan.models.replanning.stocks import drop_past_movements

col = pl.col

# A row of `in_progress` whose order id starts with this stands for a changeover that is under way.
_CHANGEOVER_PREFIX = "changeover for "


class LinesRollover(Rollover):
    """Works out the opening state of the next horizon from the last lines plan."""

    opening_columns = MappingProxyType(
        {"inventory": ("item_id", "quantity"), "in_progress": ("order_id", "line_id", "product_id", "end")}
    )
    split_column = "min_lot"

    def started_work(self, last: PlannedCase, start: datetime) -> StartedWork:
        """Return the tonnes of each order in lots that start before `start`, and the orders still running then.

        A lot that is still running counts in full.
        """
        made, begun = defaultdict[OrderKey, float](float), last.plan["schedule"].filter(col("start") < start)
        for name, quantity in begun["order_id", "quantity"].iter_rows():
            made[name,] += quantity
        running = (each.filter(col("end") > start)["order_id"] for each in (begun, last.case.tables["in_progress"]))
        return StartedWork(made, {(name,) for names in running for name in names})

    def carry_over(self, case: Case, past: RolloverInput | None) -> CarriedCase:
        """Set the stocks, the running lots and the ships from the last plan, and drop the rows that are past.

        A table that the export has actual figures for is taken from there. `past` is None if there is no last plan.
        """
        # An order or a ship that has missed its pinned start is still to be planned.
        pin = pl.when(col("pinned_start") >= case.settings["horizon_start"]).then("pinned_start")
        case = with_tables(case, **{name: case.tables[name].with_columns(pin) for name in ("orders", "ships")})
        for table in ("maintenance", "reduced_rates"):
            case = with_tables(case, **{table: case.tables[table].filter(col("end") > case.settings["horizon_start"])})
        if past is None:
            return CarriedCase(drop_past_movements(case))
        if "in_progress" not in past.actual_tables:
            running = with_rows(case.tables["in_progress"].clear(), _in_progress_rows(case, past))
            stops = pl.concat(
                [case.tables["maintenance"], _unfinished_changeovers(past.last, case.settings["horizon_start"])]
            )
            case = with_tables(case, in_progress=running, maintenance=stops)
        else:
            case = with_tables(case, in_progress=_completed_from_plan(case, past))
        return carry_stocks_and_ships_over(case, past)

    def opening_state(self, case: Case) -> Frames:
        """Add the plant of each stock, if the case has plants."""
        state = super().opening_state(case)
        if not case.tables["lines"]["plant_id"].count():
            return state
        plants = with_plants_filled_in(case).tables["inventory"]["plant_id"]
        return {**state, "inventory": state["inventory"].with_columns(plants)}

    def is_edit_over(self, case: Case, edit: Edit) -> bool | None:
        """Keep the edits of a ship until it has left, however long ago it arrived."""
        return edit.row["ship_id"] not in case.tables["ships"]["ship_id"] if "ship_id" in edit.row else None

    def made_by(self, last: PlannedCase, time: datetime) -> dict[OrderKey, float]:
        """Return the tonnes of each order that have come out by this time, with the part of a lot that is running."""
        made, calendar = defaultdict[OrderKey, float](float), parameters.calendar(last.case)
        for lot in last.plan["schedule"].filter(col("start") < time).iter_rows(named=True):
            made[lot["order_id"],] += lot["quantity"]
            if lot["end"] > time:
                periods = _periods_left(last.case, calendar.filter(line_id=lot["line_id"]), lot, time)
                made[lot["order_id"],] -= max(periods, 0.0) * _tonnes_per_period(last.case, lot)
        return made

    def list_running_work(self, case: Case) -> list[RunningWork]:
        """Return the lots in progress, each with what its line makes until it ends. That is exact to a period."""
        start, period = case.settings["horizon_start"], period_length(case)
        routings = case.tables["routings"].join(case.tables["lines"], on="line_type")
        lots = case.tables["in_progress"].filter(col("end") > start)
        lots = lots.join(routings, on=["line_id", "product_id"], how="semi", maintain_order="left")
        running = []
        for lot in lots.iter_rows(named=True):
            factors = parameters.calendar(case).filter(line_id=lot["line_id"])["factor"].to_numpy()
            shares = np.clip((lot["end"] - start) / period - np.arange(len(factors)), 0, 1)
            full = _tonnes_per_period(case, lot)
            tonnes = float(factors @ shares) * full
            on_the_way = timedelta(hours=way["hours"] if (way := transfer_in_progress(case, lot)) else 0)
            running.append(
                RunningWork(lot["order_id"], lot["product_id"], lot["line_id"], lot["end"], tonnes, full, on_the_way)
            )
        return running


def _unfinished_changeovers(last: PlannedCase, start: datetime) -> pl.DataFrame:
    """Return the rest of each changeover that is under way at `start`, as rows of `maintenance`.

    One that was under way when the last plan started is among that plan's stops already, and is kept.
    """
    tables, ahead = last.case.tables, last.plan["schedule"].filter(col("start") > start)
    earlier = tables["maintenance"].filter(col("start") == last.case.settings["horizon_start"], col("end") > start)
    changing = tables["in_progress"].filter(col("order_id").str.starts_with(_CHANGEOVER_PREFIX))
    ends = [
        ahead.filter(col("setup_start") < start).select("line_id", end="start"),
        earlier.join(changing, on="line_id", how="semi")["line_id", "end"],
    ]
    return pl.concat(ends).select("line_id", start=pl.lit(start, tables["maintenance"]["start"].dtype), end="end")


def _in_progress_rows(case: Case, past: RolloverInput) -> Iterator[Row]:
    """Yield each line's row of `in_progress` for the new horizon.

    A line that is idle keeps its last product, and so does one whose order the export has settled. One that is
    changing over has its next product.
    """
    start, last = case.settings["horizon_start"], past.last
    latest = {row["line_id"]: row for row in last.case.tables["in_progress"].iter_rows(named=True)}
    begun = last.plan["schedule"].filter(col("setup_start") < start).sort("start")
    for row in begun.iter_rows(named=True):
        if past.unmade.get((row["order_id"],), 0.0) < row["quantity"] - 1e-3:  # or else it never ran
            latest[row["line_id"]] = row
    last_calendar, new_calendar = parameters.calendar(last.case), parameters.calendar(case)
    for line in (line for line in case.tables["lines"]["line_id"] if line in latest):
        row = latest[line]
        name, end = row["order_id"], row["end"]
        # A row of the schedule has a start, and a row of in_progress has none.
        if "start" in row and row["start"] >= start:
            name, end = _CHANGEOVER_PREFIX + name, start
        elif (name,) in past.settled_orders:
            end = min(end, start)
        elif start < end <= last.case.settings["horizon_end"]:
            end = _finish_time(
                case,
                new_calendar.filter(line_id=line),
                _periods_left(last.case, last_calendar.filter(line_id=line), row, start),
            )
        work = {"order_id": name, "line_id": line, "product_id": row["product_id"], "end": end}
        yield work | (_mode_and_destination(case, row) if end > start else {})


def _mode_and_destination(case: Case, lot: Row) -> Row:
    """Return the mode_id and the to_plant of a lot of the last plan, as far as the new case still has them."""
    routings = case.tables["routings"].join(case.tables["lines"].filter(line_id=lot["line_id"]), on="line_type")
    modes = routings.filter(product_id=lot["product_id"])["mode_id"].to_list()
    return {
        "mode_id": lot["mode_id"] if lot["mode_id"] in modes else None,
        "to_plant": lot["to_plant"] if transfer_in_progress(case, lot) else None,
    }


def _completed_from_plan(case: Case, past: RolloverInput) -> pl.DataFrame:
    """Return the export's `in_progress`. A lot of the last plan keeps its mode and its plant where those are empty."""
    given, key = case.tables["in_progress"], itemgetter("order_id", "line_id", "product_id")
    lots = (each.iter_rows(named=True) for each in (past.last.plan["schedule"], past.last.case.tables["in_progress"]))
    planned = {key(lot | {"order_id": lot["order_id"].removesuffix(EARLIER_LOT)}): lot for lot in chain(*lots)}
    rows = given.to_dicts()
    for row in (row for row in rows if key(row) in planned):
        row |= {name: row[name] or value for name, value in _mode_and_destination(case, planned[key(row)]).items()}
    return with_rows(given.clear(), rows)


def _periods_left(case: Case, calendar: pl.DataFrame, row: Row, start: datetime) -> float:
    """Return how many periods of work at the full rate a running lot has left."""
    first, period = case.settings["horizon_start"], period_length(case)
    elapsed = (start - first) // period
    if "quantity" not in row:
        return float(calendar["running"][elapsed:].sum())
    done = calendar["factor"][(row["start"] - first) // period : elapsed].sum()
    return float(row["quantity"] / _tonnes_per_period(case, row) - done)


def _tonnes_per_period(case: Case, lot: Row) -> float:
    """Return what a lot's line makes of its product in a period, at the full rate of the lot's mode."""
    rate: float = routing_in_progress(case, lot)["tonnes_per_hour"]
    return rate * period_length(case).total_seconds() / 3600


def _finish_time(case: Case, calendar: pl.DataFrame, periods: float) -> datetime:
    """Return when a line finishes so many periods of full-rate work, from the start of the new horizon.

    It is not rounded to a period, so the line makes just what was left. It is later if the line has broken down since.
    """
    factors, start = calendar["factor"].to_numpy(), case.settings["horizon_start"]
    last = int(np.searchsorted(factors.cumsum(), periods - 1e-6))
    share = min((periods - factors[:last].sum()) / (factors[last] or 1), 1.0) if last < len(factors) else 0.0
    end: datetime = start + (last + max(float(share), 0.0)) * period_length(case)
    return end
