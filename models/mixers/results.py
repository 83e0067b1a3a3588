"""Turns plans into result tables, and a published schedule back into a plan."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np
import polars as pl

from phosplan.models.core.tables import Frames, Row
from phosplan.models.mixers.bay_timing import Load
from phosplan.models.mixers.parking import park_trucks
from phosplan.models.mixers.plan import Operation, Plan, build_plan_from_loads
from phosplan.models.mixers.problem import Job, Problem
from phosplan.models.mixers.result_tables import CALL_UPS, CLEANINGS, SCHEDULE, TRADE_OFF, TRADE_OFF_SCHEDULES


def build_result_tables(problem: Problem, plan: Plan, pareto_front: Sequence[Plan] = ()) -> Frames:
    """Build all result tables of a plan. The plans of `pareto_front` fill the two tables of the trade-off."""
    points = dict(enumerate(pareto_front, 1))
    figures = [
        {"point": point, "waiting": p.waiting, "cleaning": p.cleaning, "objective": p.objective, "published": p is plan}
        for point, p in points.items()
    ]
    return {
        SCHEDULE.name: SCHEDULE.frame(_schedule_rows(problem, plan)),
        CALL_UPS.name: CALL_UPS.frame(list(_call_up_rows(problem, plan))).sort("time_in", "bay"),
        CLEANINGS.name: CLEANINGS.frame(list(_cleaning_rows(problem, plan))).sort("start", "mixer_id"),
        TRADE_OFF.name: TRADE_OFF.frame(figures),
        TRADE_OFF_SCHEDULES.name: TRADE_OFF_SCHEDULES.frame(
            [row | {"point": point} for point, each in points.items() for row in _schedule_rows(problem, each)]
        ),
    }


def read_plan(problem: Problem, schedule: pl.DataFrame) -> Plan:
    """Rebuild a plan from a schedule table. The order of the loads and the bays are kept, and times computed anew.

    Rows for a job that the problem does not have, such as one of a deferred truck, are dropped.
    """
    mixers, loads, bay_positions = {mixer.name: mixer.index for mixer in problem.mixers}, [], {}
    for row in schedule.iter_rows(named=True):
        if job := problem.jobs_by_name.get((row["truck_id"], row["product_id"])):
            load = Load(mixers[row["mixer_id"]], job, (row["end"] - row["start"]) // problem.period)
            loads.append((row["start"], load))
            if row.get("bay_position") is not None:
                bay_positions[job.truck] = row["bay_position"]
    loads.sort(key=lambda each: (each[0], each[1].mixer))
    return build_plan_from_loads(problem, (load for _, load in loads), bay_positions)


def _schedule_rows(problem: Problem, plan: Plan) -> list[Row]:
    """Return the rows of the table `schedule`, by start, with quantities that add up to each order."""
    rows, by_job, bay_positions = [], defaultdict[Job, list[Row]](list), park_trucks(problem, plan)
    for operation in plan.operations:
        rows += (stretches := list(_split_at_stops(problem, operation, bay_positions[operation.job.truck])))
        by_job[operation.job] += stretches
    for job, job_rows in by_job.items():
        _fit_quantities(job, sorted(job_rows, key=lambda row: row["end"]))
    return sorted(rows, key=lambda row: row["start"])


def _split_at_stops(problem: Problem, operation: Operation, bay_position: int) -> Iterator[Row]:
    """Yield a schedule row for each stretch of an operation between the mixer's stops, at the full output."""
    periods, job = operation.mixer.periods[operation.start : operation.end], operation.job
    output = float(problem.outputs[operation.mixer.index, job.product])
    for stretch in np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1):
        yield {
            "mixer_id": operation.mixer.name,
            "truck_id": problem.trucks[job.truck].name,
            "product_id": problem.products[job.product],
            "start": problem.to_datetime(stretch[0]),
            "end": problem.to_datetime(stretch[-1] + 1),
            "quantity": output * len(stretch),
            "bay_position": bay_position,
            "output": output,
        }


def _fit_quantities(job: Job, rows: Sequence[Row]) -> None:
    """Lower the quantities of a job's rows, in place, so that they add up to what was ordered.

    The surplus comes off the last row that can lose it and still use its last period. If there is no such row, all are
    scaled down.
    """
    full = sum(row["quantity"] for row in rows)
    reducible = [row for row in rows if row["output"] > full - job.min_quantity]
    for row in () if reducible else rows:
        row["quantity"] *= job.quantity / full
    last = (reducible or rows)[-1]
    last["quantity"] = job.quantity - sum(row["quantity"] for row in rows if row is not last)


def _call_up_rows(problem: Problem, plan: Plan) -> Iterator[Row]:
    by_truck, bay_positions = defaultdict(list), park_trucks(problem, plan)
    for operation in plan.operations:
        by_truck[problem.trucks[operation.job.truck]].append(operation)
    for truck, operations in by_truck.items():
        time_out = problem.to_datetime(plan.ends[truck.index])
        yield {
            "truck_id": truck.name,
            "bay": "+".join(dict.fromkeys(operation.mixer.name for operation in operations)),
            "time_in": problem.to_datetime(min(operation.mixer.periods[operation.start] for operation in operations)),
            "time_out": time_out,
            "arrival": truck.arrival,
            "waiting_minutes": (time_out - truck.arrival) / timedelta(minutes=1),
            "priority": truck.priority,
            "bay_position": bay_positions[truck.index],
        }


def _cleaning_rows(problem: Problem, plan: Plan) -> Iterator[Row]:
    """Yield a row for each change of product, timed as late as possible. A clean mixer's first product has none."""
    for operation in plan.operations:
        before, periods = operation.previous_product, operation.mixer.periods
        if before != operation.job.product and problem.products[before]:
            start = operation.start - problem.cleaning_periods[operation.cleaning_key]
            yield {
                "mixer_id": operation.mixer.name,
                "from_product": problem.products[before],
                "to_product": problem.products[operation.job.product],
                "start": problem.to_datetime(periods[start]),
                "end": problem.to_datetime(periods[operation.start]),
                "cost": float(problem.cleaning_costs[operation.cleaning_key]),
            }
