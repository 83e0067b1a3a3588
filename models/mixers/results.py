"""Turns plans into result tables, and a published schedule back into a plan."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
import polars as pl

from phosplan.models.core.tables import Frames, Row
from phosplan.models.mixers.plan import Piece, Plan, Turn, plan_of
from phosplan.models.mixers.problem import Job, Problem
from phosplan.models.mixers.result_tables import CALL_UPS, CLEANINGS, SCHEDULE, TRADE_OFF, TRADE_OFF_SCHEDULES


def result_tables(problem: Problem, plan: Plan, front: Sequence[Plan] = ()) -> Frames:
    points = dict(enumerate(front, 1))
    figures = [
        {"point": point, "waiting": p.waiting, "cleaning": p.cleaning, "objective": p.objective, "published": p is plan}
        for point, p in points.items()
    ]
    return {
        SCHEDULE.name: SCHEDULE.frame(_schedule(problem, plan)),
        CALL_UPS.name: CALL_UPS.frame(list(_call_ups(problem, plan))).sort("time_in", "bay"),
        CLEANINGS.name: CLEANINGS.frame(list(_cleanings(problem, plan))).sort("start", "mixer_id"),
        TRADE_OFF.name: TRADE_OFF.frame(figures),
        TRADE_OFF_SCHEDULES.name: TRADE_OFF_SCHEDULES.frame(
            [row | {"point": point} for point, each in points.items() for row in _schedule(problem, each)]
        ),
    }


def plan_in(problem: Problem, schedule: pl.DataFrame) -> Plan:
    jobs = {(problem.trucks[job.truck].name, problem.products[job.product]): job for job in problem.jobs}
    turns: dict[str, list[Turn]] = {mixer.name: [] for mixer in problem.mixers}
    for row in schedule.sort("start").iter_rows(named=True):
        job = jobs[row["truck_id"], row["product_id"]]
        turns[row["mixer_id"]].append((job, (row["end"] - row["start"]) // problem.period))
    return plan_of(problem, turns.values())


def _schedule(problem: Problem, plan: Plan) -> list[Row]:
    rows, by_job = [], defaultdict[Job, list[Row]](list)
    for piece in plan.pieces:
        rows += (stretches := list(_stretches(problem, piece)))
        by_job[piece.job] += stretches
    for job, own in by_job.items():
        _share_out(job, sorted(own, key=lambda row: row["end"]))
    return sorted(rows, key=lambda row: row["start"])


def _stretches(problem: Problem, piece: Piece) -> Iterator[Row]:
    """Between the mixer's stops, each at its full output."""
    periods, job = piece.mixer.periods[piece.start : piece.end], piece.job
    output = float(problem.outputs[piece.mixer.index, job.product])
    for run in np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1):
        yield {
            "mixer_id": piece.mixer.name,
            "truck_id": problem.trucks[job.truck].name,
            "product_id": problem.products[job.product],
            "start": problem.moment(run[0]),
            "end": problem.moment(run[-1] + 1),
            "quantity": output * len(run),
            "output": output,
        }


def _share_out(job: Job, rows: Sequence[Row]) -> None:
    """The last stretch that can spare what is too much, and still use its last period, makes the remainder."""
    full = sum(row["quantity"] for row in rows)
    sparing = [row for row in rows if row["output"] > full - job.need]
    for row in () if sparing else rows:
        row["quantity"] *= job.quantity / full
    last = (sparing or rows)[-1]
    last["quantity"] = job.quantity - sum(row["quantity"] for row in rows if row is not last)


def _call_ups(problem: Problem, plan: Plan) -> Iterator[Row]:
    by_truck = defaultdict(list)
    for piece in plan.pieces:
        by_truck[problem.trucks[piece.job.truck]].append(piece)
    for truck, pieces in by_truck.items():
        time_out = problem.moment(plan.ends[truck.index])
        yield {
            "truck_id": truck.name,
            "bay": "+".join(dict.fromkeys(piece.mixer.name for piece in pieces)),
            "time_in": problem.moment(min(piece.mixer.periods[piece.start] for piece in pieces)),
            "time_out": time_out,
            "arrival": truck.arrival,
            "waiting_minutes": (time_out - truck.arrival) / timedelta(minutes=1),
            "priority": truck.priority,
        }


def _cleanings(problem: Problem, plan: Plan) -> Iterator[Row]:
    for piece in plan.pieces:
        if piece.before != piece.job.product and problem.products[piece.before]:
            yield {
                "mixer_id": piece.mixer.name,
                "from_product": problem.products[piece.before],
                "to_product": problem.products[piece.job.product],
                "start": problem.moment(piece.mixer.periods[piece.start - problem.cleaning_periods[piece.change]]),
                "end": problem.moment(piece.mixer.periods[piece.start]),
                "cost": float(problem.cleaning_costs[piece.change]),
            }
