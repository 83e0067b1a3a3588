"""Restricts a lines case for a trial of a promise, so that a solve leaves the past and the shipments as they are."""

from collections.abc import Iterator, Mapping
from datetime import datetime

import numpy as np
import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_rows, with_tables
from phosplan.models.core.tables import Case, Frames
from phosplan.models.lines.problem import Numbers, Problem
from phosplan.models.replanning.time_grid import TimeGrid

col = pl.col

_TOLERANCE = 0.01  # tonnes


def stop_idle_lines(case: Case, planned: PlannedCase, now: datetime) -> Case:
    """Stop each line from the end of its last started work until now, so that no changeover is planned in the past."""
    grid, started = TimeGrid(case), planned.plan["schedule"].filter(col("setup_start") < now)
    work = pl.concat([each["line_id", "end"] for each in (started, case.tables["in_progress"])], how="vertical_relaxed")
    ends, stops = dict(work.group_by("line_id").agg(col("end").max()).rows()), []
    for line in case.tables["lines"]["line_id"]:
        idle_from = grid.start + grid.count_steps(ends.get(line, grid.start) - grid.start) * grid.step
        if idle_from < now:
            stops.append({"line_id": line, "start": idle_from, "end": now})
    return with_tables(case, maintenance=with_rows(case.tables["maintenance"], stops))


def shipment_deadlines(
    case: Case, plan: Frames, problem: Problem, levels: Mapping[str, Numbers]
) -> Iterator[tuple[str, datetime]]:
    """Yield the orders that a shipment needs before they are due, each with the time by which it must end.

    A solve keeps dates, and not shipments. `levels` is each product's stock by period, without the orders of the case.
    """
    ends = plan["schedule"].group_by("order_id").agg(col("end").max())
    last = problem.instant_at(problem.horizon)
    orders = case.tables["orders"].join(ends, on="order_id").with_columns(col("latest_end").fill_null(last))
    orders = orders.sort("latest_end", "end").with_columns(
        before=col("quantity").cum_sum().over("product_id") - col("quantity")
    )
    for name, product, due, end, before in orders["order_id", "product_id", "latest_end", "end", "before"].rows():
        if product in levels and (short := np.flatnonzero(levels[product] + before < -_TOLERANCE)).size:
            deadline = max(problem.instant_at(int(short[0]) + 1), end)
            if deadline < due:
                yield name, deadline


def has_worse_shortage(before: Frames, after: Frames) -> bool:
    """Return whether some stock is further below zero at some time in one plan than in the plan before."""
    both = after["stocks"].join(before["stocks"], on=["item_id", "time"], suffix="_before")
    return not both.filter(col("quantity") < col("quantity_before").clip(None, 0) - _TOLERANCE).is_empty()
