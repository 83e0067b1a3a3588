"""Works out the state of the lines and the stocks at the start of the next horizon."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from types import MappingProxyType

import numpy as np
import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import CarriedCase, OrderKey, Rollover, RolloverInput, StartedWork
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.periods import period_length
from phosplan.models.core.tables import Case, Row
from phosplan.models.lines import parameters
from phosplan.models.replanning.stocks import carry_stocks_over, drop_past_rows, net_movements

col = pl.col

# A row of `in_progress` whose order id starts with this stands for a changeover that is under way.
_CHANGEOVER_PREFIX = "changeover for "


class LinesRollover(Rollover):
    """Works out the opening state of the next horizon from the last lines plan."""

    opening_columns = MappingProxyType(
        {"inventory": ("item_id", "quantity"), "in_progress": ("order_id", "line_id", "product_id", "end")}
    )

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
        """Set the stocks and the running lots from the last plan, and drop the rows that are past.

        A table that the export has actual figures for is taken from there. `past` is None if there is no last plan.
        """
        # What is left of a partly made order may be less than its least lot.
        orders = case.tables["orders"].with_columns(min_lot=pl.when(col("min_lot") <= col("quantity")).then("min_lot"))
        case = with_tables(case, orders=orders)
        for table in ("maintenance", "reduced_rates"):
            case = with_tables(case, **{table: case.tables[table].filter(col("end") > case.settings["horizon_start"])})
        if past is None:
            return CarriedCase(drop_past_rows(case, movements="time"))
        if "in_progress" not in past.actual_tables:
            running = with_rows(case.tables["in_progress"].clear(), _in_progress_rows(case, past.last))
            stops = pl.concat(
                [case.tables["maintenance"], _unfinished_changeovers(past.last, case.settings["horizon_start"])]
            )
            case = with_tables(case, in_progress=running, maintenance=stops)
        return carry_stocks_over(case, past, partial(_stocks_without_movements, past.last))


def _stocks_without_movements(last: PlannedCase, start: datetime) -> dict[str, float]:
    """Return each item's stock at `start` by the last plan, leaving out the receipts and shipments until then."""
    stocks, settings = last.plan["stocks"], last.case.settings
    levels = dict.fromkeys(stocks["item_id"], 0.0) | dict(last.case.tables["inventory"]["item_id", "quantity"].rows())
    reached = stocks.filter(col("time") <= start).sort("time")
    levels |= dict(reached.group_by("item_id").agg(col("quantity").last()).iter_rows())
    moved = net_movements(last.case, settings["horizon_start"], max(reached["time"], default=settings["horizon_start"]))
    return {item: level - moved.get(item, 0.0) for item, level in levels.items()}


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


def _in_progress_rows(case: Case, last: PlannedCase) -> Iterator[Row]:
    """Yield each line's row of `in_progress` for the new horizon.

    A line that is idle keeps its last product. One that is changing over has its next product.
    """
    start, ordered = case.settings["horizon_start"], set(case.tables["orders"]["order_id"])
    latest = {row["line_id"]: row for row in last.case.tables["in_progress"].iter_rows(named=True)}
    begun = last.plan["schedule"].filter(col("setup_start") < start).sort("start")
    latest |= {row["line_id"]: row for row in begun.iter_rows(named=True)}
    last_calendar, new_calendar = parameters.calendar(last.case), parameters.calendar(case)
    for line in (line for line in case.tables["lines"]["line_id"] if line in latest):
        row = latest[line]
        name, end = row["order_id"], row["end"]
        # A row of the schedule has a start, and a row of in_progress has none.
        if "start" in row and row["start"] >= start:
            name, end = _CHANGEOVER_PREFIX + name, start
        elif start < end <= last.case.settings["horizon_end"]:
            end = _finish_time(
                case,
                new_calendar.filter(line_id=line),
                _periods_left(last.case, last_calendar.filter(line_id=line), row, start),
            )
        # An id cannot be both in progress and among the orders, as that of a split order would be.
        name = f"{name}, earlier lot" if name in ordered else name
        yield {"order_id": name, "line_id": line, "product_id": row["product_id"], "end": end}


def _periods_left(case: Case, calendar: pl.DataFrame, row: Row, start: datetime) -> float:
    """Return how many periods of work at the full rate a running lot has left."""
    first, period = case.settings["horizon_start"], period_length(case)
    elapsed = (start - first) // period
    if "quantity" not in row:
        return float(calendar["running"][elapsed:].sum())
    routings = case.tables["routings"].join(case.tables["lines"], on="line_type")
    rate = routings.filter(line_id=row["line_id"], product_id=row["product_id"])["tonnes_per_hour"].item()
    done = calendar["factor"][(row["start"] - first) // period : elapsed].sum()
    return float(row["quantity"] / (rate * period.total_seconds() / 3600) - done)


def _finish_time(case: Case, calendar: pl.DataFrame, periods: float) -> datetime:
    """Return when a line finishes so many periods of full-rate work, from the start of the new horizon.

    It is not rounded to a period, so the line makes just what was left. It is later if the line has broken down since.
    """
    factors, start = calendar["factor"].to_numpy(), case.settings["horizon_start"]
    last = int(np.searchsorted(factors.cumsum(), periods - 1e-6))
    share = min((periods - factors[:last].sum()) / (factors[last] or 1), 1.0) if last < len(factors) else 0.0
    end: datetime = start + (last + max(float(share), 0.0)) * period_length(case)
    return end
