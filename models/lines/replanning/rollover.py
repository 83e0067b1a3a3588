"""The state of the lines and stocks at the start of the next horizon."""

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

_CHANGEOVER = "changeover for "


class LinesRollover(Rollover):
    """Works out the opening state of the next horizon from the last lines plan."""

    opening_columns = MappingProxyType(
        {"inventory": ("item_id", "quantity"), "in_progress": ("order_id", "line_id", "product_id", "end")}
    )

    def started_work(self, last: PlannedCase, start: datetime) -> StartedWork:
        made, begun = defaultdict[OrderKey, float](float), last.plan["schedule"].filter(col("start") < start)
        for name, quantity in begun["order_id", "quantity"].iter_rows():
            made[name,] += quantity
        running = (each.filter(col("end") > start)["order_id"] for each in (begun, last.case.tables["in_progress"]))
        return StartedWork(made, {(name,) for names in running for name in names})

    def carry_over(self, case: Case, past: RolloverInput | None) -> CarriedCase:
        orders = case.tables["orders"].with_columns(min_lot=pl.when(col("min_lot") <= col("quantity")).then("min_lot"))
        case = with_tables(case, orders=orders)
        for table in ("maintenance", "reduced_rates"):
            case = with_tables(case, **{table: case.tables[table].filter(col("end") > case.settings["horizon_start"])})
        if past is None:
            return CarriedCase(drop_past_rows(case, movements="time"))
        if "in_progress" not in past.actual_tables:
            running = with_rows(case.tables["in_progress"].clear(), _in_progress(case, past.last))
            stops = pl.concat([case.tables["maintenance"], _changing_over(past.last, case.settings["horizon_start"])])
            case = with_tables(case, in_progress=running, maintenance=stops)
        return carry_stocks_over(case, past, partial(_stocks, past.last))


def _stocks(last: PlannedCase, start: datetime) -> dict[str, float]:
    stocks, settings = last.plan["stocks"], last.case.settings
    levels = dict.fromkeys(stocks["item_id"], 0.0) | dict(last.case.tables["inventory"]["item_id", "quantity"].rows())
    reached = stocks.filter(col("time") <= start).sort("time")
    levels |= dict(reached.group_by("item_id").agg(col("quantity").last()).iter_rows())
    moved = net_movements(last.case, settings["horizon_start"], max(reached["time"], default=settings["horizon_start"]))
    return {item: level - moved.get(item, 0.0) for item, level in levels.items()}


def _changing_over(last: PlannedCase, start: datetime) -> pl.DataFrame:
    """The rest of a changeover that has begun, as a stop. That of an earlier roll is such a stop already."""
    tables, ahead = last.case.tables, last.plan["schedule"].filter(col("start") > start)
    earlier = tables["maintenance"].filter(col("start") == last.case.settings["horizon_start"], col("end") > start)
    changing = tables["in_progress"].filter(col("order_id").str.starts_with(_CHANGEOVER))
    ends = [
        ahead.filter(col("setup_start") < start).select("line_id", end="start"),
        earlier.join(changing, on="line_id", how="semi")["line_id", "end"],
    ]
    return pl.concat(ends).select("line_id", start=pl.lit(start, tables["maintenance"]["start"].dtype), end="end")


def _in_progress(case: Case, last: PlannedCase) -> Iterator[Row]:
    """A line that is idle keeps its last product. One that is changing over has its next."""
    start, ordered = case.settings["horizon_start"], set(case.tables["orders"]["order_id"])
    latest = {row["line_id"]: row for row in last.case.tables["in_progress"].iter_rows(named=True)}
    begun = last.plan["schedule"].filter(col("setup_start") < start).sort("start")
    latest |= {row["line_id"]: row for row in begun.iter_rows(named=True)}
    was, now = parameters.calendar(last.case), parameters.calendar(case)
    for line in (line for line in case.tables["lines"]["line_id"] if line in latest):
        row = latest[line]
        name, end = row["order_id"], row["end"]
        if "start" in row and row["start"] >= start:
            name, end = _CHANGEOVER + name, start
        elif start < end <= last.case.settings["horizon_end"]:
            end = _end(case, now.filter(line_id=line), _periods_left(last.case, was.filter(line_id=line), row, start))
        name = f"{name}, earlier lot" if name in ordered else name
        yield {"order_id": name, "line_id": line, "product_id": row["product_id"], "end": end}


def _periods_left(case: Case, days: pl.DataFrame, row: Row, start: datetime) -> float:
    """Of work at the full rate."""
    first, period = case.settings["horizon_start"], period_length(case)
    gone = (start - first) // period
    if "quantity" not in row:
        return float(days["running"][gone:].sum())
    routings = case.tables["routings"].join(case.tables["lines"], on="line_type")
    rate = routings.filter(line_id=row["line_id"], product_id=row["product_id"])["tonnes_per_hour"].item()
    done = days["factor"][(row["start"] - first) // period : gone].sum()
    return float(row["quantity"] / (rate * period.total_seconds() / 3600) - done)


def _end(case: Case, days: pl.DataFrame, periods: float) -> datetime:
    """To the instant, so that it makes just what was left, and later if the line has broken down since."""
    factors, start = days["factor"].to_numpy(), case.settings["horizon_start"]
    last = int(np.searchsorted(factors.cumsum(), periods - 1e-6))
    share = min((periods - factors[:last].sum()) / (factors[last] or 1), 1.0) if last < len(factors) else 0.0
    end: datetime = start + (last + max(float(share), 0.0)) * period_length(case)
    return end
