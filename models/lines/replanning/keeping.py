"""Lays a given schedule out on a case, and holds parts of it."""

from collections.abc import Collection, Iterator, Mapping
from itertools import groupby

import numpy as np
import polars as pl

from phosplan.models.checking import Row
from phosplan.models.lines.derive import derive
from phosplan.models.lines.plan import Lot, plan_of
from phosplan.models.lines.problem import ROUNDING, Mode, Problem
from phosplan.models.lines.results import result_tables
from phosplan.models.replanning.edits import with_pins, with_rows, with_tables
from phosplan.models.replanning.hooks import Holding, Placing, Planned, Unfit
from phosplan.models.solving import Solution, Status
from phosplan.models.tables import Case, Frames

col = pl.col

# No id has a control character, so this cannot clash with one.
_LOT = "\x1f"


def work(planned: Planned) -> dict[str, Placing]:
    lots = planned.plan["schedule"].sort("start", "line_id").group_by("order_id").agg("line_id", "start", "end")
    return {
        name: Placing("+".join(dict.fromkeys(lines)), starts[0], max(ends), (*lines, *starts))
        for name, lines, starts, ends in lots.iter_rows()
    }


def lot_at(mode: Mode, start: int, quantity: float) -> Lot | None:
    """None if it would not end within the horizon."""
    work = mode.line.work
    if start >= len(mode.line.periods):
        return None
    end = max(int(np.searchsorted(work, work[start] + quantity / mode.rate - ROUNDING)), start + 1)
    return Lot(mode, start, end, quantity) if end < len(work) else None


class Layout:
    """Turns rows of a schedule into lots. A start in a stop becomes the next period in which the line works."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._modes = {(mode.order.name, mode.line.name): mode for mode in problem.modes}

    def lot(self, row: Row) -> Lot:
        name, line, problem = row["order_id"], row["line_id"], self.problem
        if (mode := self._modes.get((name, line))) is None:
            raise Unfit(f"Order {name} cannot go on line {line}: that cannot make it, or it is pinned to another.")
        period = -((problem.start - row["start"]) // problem.period)
        if period < 0 or (lot := lot_at(mode, mode.line.relative(period), row["quantity"])) is None:
            raise Unfit(f"Order {name} would not lie within the horizon on line {line}.")
        return lot

    def lots(self, schedule: pl.DataFrame) -> list[Lot]:
        return [self.lot(row) for row in schedule.iter_rows(named=True)]

    def possible_lots(self, schedule: pl.DataFrame) -> Iterator[tuple[Row, Lot | None]]:
        for row in schedule.sort("line_id", "start").iter_rows(named=True):
            try:
                yield row, self.lot(row)
            except Unfit:
                yield row, None


def adopt(case: Case, plan: Frames) -> Solution:
    problem = derive(case)
    laid_out = plan_of(problem, Layout(problem).lots(plan["schedule"]))
    return Solution(Status.FEASIBLE, laid_out.objective, tables=result_tables(problem, laid_out))


def remaining(case: Case, earlier: Planned) -> Frames:
    ahead = earlier.plan["schedule"].filter(col("start") >= case.settings["horizon_start"])
    return {"schedule": ahead.join(case.tables["orders"], on=["order_id", "product_id"], how="semi")}


def unfit(case: Case, earlier: Planned) -> set[str]:
    problem, schedule = derive(case), earlier.plan["schedule"]
    made = schedule.group_by("order_id").agg(made=col("quantity").sum(), least=col("quantity").min(), lots=pl.len())
    may_split = (col("least") >= col("min_lot") - 1e-3) & (col("lots") <= case.settings["max_lots"])
    is_whole = ((col("made") - col("quantity")).abs() < 1e-3) & ((col("lots") == 1) | may_split.fill_null(False))
    found = set(made.join(case.tables["orders"], on="order_id").filter(~is_whole)["order_id"])
    for _, placed in groupby(Layout(problem).possible_lots(schedule), key=lambda each: each[0]["line_id"]):
        before = None
        for row, lot in placed:
            if lot and row["order_id"] not in found and _stays(problem, row, lot, before):
                before = lot
            else:
                found.add(row["order_id"])
    return found


def _stays(problem: Problem, row: Row, lot: Lot, before: Lot | None) -> bool:
    mode, line = lot.mode, lot.mode.line
    free, product = (before.end, before.mode.order.product) if before else (line.free, line.product)
    return (
        problem.moment(line.periods[lot.start]) == row["start"]
        and max(mode.first_start, free + problem.setup_periods[line.kind, product, mode.order.product]) <= lot.start
        and lot.start <= mode.last_start
        and mode.first_end <= lot.end <= mode.last_end
    )


def pinned(case: Case, plan: Frames, names: Collection[str]) -> Case:
    """The input has no way to pin an order that is split."""
    whole = plan["schedule"].filter(col("order_id").is_in(list(names)), pl.len().over("order_id") == 1)
    pins = {row["order_id"]: _pin(row) for row in whole.iter_rows(named=True)}
    return with_pins(case, pins)


def holding(case: Case, earlier: Planned, names: Collection[str]) -> Holding:
    """Each lot of a split order is pinned as an order of its own."""
    case, schedule = pinned(case, earlier.plan, names), earlier.plan["schedule"]
    split = schedule.filter(col("order_id").is_in(list(names)), pl.len().over("order_id") > 1)
    if split.is_empty():
        return Holding(case)
    orders: Mapping[str, Row] = {row["order_id"]: row for row in case.tables["orders"].iter_rows(named=True)}
    lots = [
        orders[lot["order_id"]] | _pin(lot) | {"order_id": f"{lot['order_id']}{_LOT}{at}", "quantity": lot["quantity"]}
        for at, lot in enumerate(split.iter_rows(named=True))
    ]
    others = case.tables["orders"].join(split, on="order_id", how="anti", maintain_order="left")
    rejoined = col("order_id").str.replace(rf"{_LOT}\d+$", "")
    return Holding(
        with_tables(case, orders=with_rows(others, lots)),
        lambda plan: {"schedule": plan["schedule"].with_columns(rejoined)},
    )


def _pin(lot: Row) -> Row:
    return {"line_id": lot["line_id"], "pinned_start": lot["start"]}
