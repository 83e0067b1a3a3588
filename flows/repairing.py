"""Defines the board's jobs that find the repairs of a run, preview one, and apply it."""

from dataclasses import replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from phosplan.flows.jobs import Job
from phosplan.flows.pipeline import StepRunner, run_pipeline
from phosplan.models.core.contract.replanner import Moment
from phosplan.models.core.errors import PhosplanError
from phosplan.models.replanning.horizons import as_instant, current_moment
from phosplan.tasks.replanning import explaining, offers, previews
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_runs import StoredRun


def find_repairs(job: Job) -> dict[str, Any]:
    """Find out what conflicts in a run and what would repair it, or what the limits of its plan cost."""
    out, run = _run_of(job)
    time_limit = job.arguments["time_limit"]

    @cache  # each second is reported once
    def report(second: int) -> None:
        job.report(f"Trying changes to the input, for {second} s so far", second / time_limit)

    # The cost of a trial, which is the usual progress, would mean nothing to the user.
    options = replace(job.solve_options(time_limit), on_progress=lambda progress: report(int(progress.seconds)))
    findings = explaining.explain(run, options)
    offers.publish_explanation(findings, out)
    count = len(findings.offers)
    return {"text": f"Found {count} {'repair' if count == 1 else 'repairs'}." if count else findings.message}


def preview_repair(job: Job) -> dict[str, Any]:
    """Make the plan that an offer gives, and store it without publishing it."""
    (out, run), number = _run_of(job), job.arguments["offer"]
    now = current_moment(run.case, datetime.fromisoformat(job.arguments["clock"]))
    offer = offers.require_offer(out, run, number)
    time_limit = job.solve_options(job.arguments["time_limit"]).time_limit
    request = _keep_started_work(offers.solving_request(out, run, number, time_limit=time_limit), run, now)
    previews.store_preview(out, run, number, offer, run_pipeline(StepRunner(replace(request, out=None), job)), now)
    return {"text": "The preview is ready."}


def apply_repair(job: Job) -> dict[str, Any]:
    """Check and publish the plan of an offer's preview."""
    (out, run), number = _run_of(job), job.arguments["offer"]
    request = offers.offer_request(out, run, number)
    offers.require_preview(out, run, number, job.arguments["preview"])
    record = job.run(request)
    if not record.plan:
        raise PhosplanError(record.message)
    return {"text": "The repair is applied, and its plan is published.", "run": record.run.id}


def _run_of(job: Job) -> tuple[Path, StoredRun]:
    return Path(job.arguments["out"]), StoredRun(Path(job.arguments["run"]))


def _keep_started_work(request: RunRequest, run: StoredRun, now: Moment) -> RunRequest:
    """Let the work that has begun move only if the repair cannot do without that."""
    assert request.derived is not None
    previous = request.derived.lineage.previous
    placements = run.planner.replanner.list_placements(previous) if previous else {}
    started = frozenset(name for name, each in placements.items() if each.start < as_instant(run.case, now))
    lineage = replace(request.derived.lineage, frozen_work=started)
    return replace(request, derived=replace(request.derived, lineage=lineage))
