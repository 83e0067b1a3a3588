"""Defines the board's jobs that make a price curve, accept one of its points, and assess possible orders."""

from datetime import datetime
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.flows.jobs import Job
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.replanning.horizons import current_moment
from phosplan.tasks.replanning import assessing, pricing
from phosplan.tasks.replanning.price_summaries import summarise
from phosplan.tasks.replanning.promising import TimeInput
from phosplan.tasks.stored_runs import StoredRun


def price_dates(job: Job) -> dict[str, Any]:
    """Find what an enquiry costs for each of its dates."""
    given, (run, now) = job.arguments["question"], _run_and_now(job)
    request = pricing.CurveRequest(
        given["product"],
        given["quantity"],
        given["dates"],
        given["points"],
        given["plant"],
        now,
        job.arguments["plants"],
    )
    curve = pricing.price_enquiry(run, Path(job.arguments["out"]), request, _options(job), job.report)
    answer = {name: value for name, value in summarise(curve).items() if name != "folder"}
    return _result(job, "The prices are ready.", answer)


def accept_point(job: Job) -> dict[str, Any]:
    """Check and publish the plan of a point of a price curve."""
    given, (run, now) = job.arguments["question"], _run_and_now(job)
    request = pricing.point_request(Path(job.arguments["out"]), given["curve"], given["point"], given["order"], now)
    if request.planner_name != run.planner.name:  # the user's rights were checked for that planner alone
        raise PhosplanError(f"The curve {given['curve']} is not one of {run.planner.name}.")
    record = job.run(request)
    if not record.plan:
        raise PhosplanError(record.message)
    return {"text": f"Order {given['order']} is accepted, and its plan is published.", "run": record.run.id}


def assess_possible_orders(job: Job) -> dict[str, Any]:
    """Find which of the possible orders are worth taking."""
    given, (run, now) = job.arguments["question"], _run_and_now(job)
    names = {"due": run.planner.replanner.due_column, "margin": assessing.MARGIN, "plant": "plant_id"}
    orders = pl.DataFrame(given["orders"], infer_schema_length=None).rename(names)
    orders = orders.select(each for each in orders if each.count())
    found = assessing.assess_orders(
        run, orders, given["horizon_end"], now, _options(job), job.report, job.arguments["plants"]
    )
    return _result(job, "The possible orders are assessed.", summarise(found))


def _result(job: Job, text: str, answer: dict[str, Any]) -> dict[str, Any]:
    """Return an answer with its question, and with the plants whose users may read it."""
    asked = job.arguments
    return {"text": text, "answer": answer | {"question": asked["question"]}, "plants": asked["plants"]}


def _run_and_now(job: Job) -> tuple[StoredRun, TimeInput]:
    run = StoredRun(Path(job.arguments["run"]))
    return run, current_moment(run.case, datetime.fromisoformat(job.arguments["clock"]))


def _options(job: Job) -> SolveOptions:
    return SolveOptions(job.arguments["question"]["time_limit"], on_notice=job.on_notice)
