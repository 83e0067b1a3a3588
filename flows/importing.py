"""Defines the board's job that plans from an uploaded export."""

from datetime import date
from pathlib import Path
from typing import Any

from phosplan.flows.jobs import Job
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.solutions import Status
from phosplan.tasks.reading.amendments import Amendments, SheetCorrections
from phosplan.tasks.reading.mapping import SiteMapping
from phosplan.tasks.run import RollOptions, RunRequest


def plan_upload(job: Job) -> dict[str, Any]:
    """Plan an export that was uploaded to the board, with its corrections: from scratch, or by rolling forward."""
    given = job.arguments
    corrections = {label: SheetCorrections.model_validate(each) for label, each in given["corrections"].items()}
    request = RunRequest(
        given["planner"],
        Path(given["case"]),
        Path(given["out"]),
        given["time_limit"],
        settings=given["settings"],
        roll=RollOptions(date.fromisoformat(given["roll_to"])) if given["roll_to"] else None,
        amendments=Amendments(SiteMapping.model_validate(given["mapping"]), corrections),
    )
    record = job.run(request)
    if record.order_status is None:
        reason = f" {record.message}" if record.status is Status.FAILED else ""
        headline = "The export was refused" if record.status is Status.INVALID_INPUT else record.headline
        raise PhosplanError(f"{headline}.{reason}")
    return {"text": f"The new plan is published. {record.service_summary}".strip()}
