"""Starts the job that plans from an upload, and says how that has ended."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field

from phosplan.board.jobs import Jobs, JobState
from phosplan.board.rights import RequestError
from phosplan.board.uploads.models import Upload, UploadRun, mapping_to_json
from phosplan.board.uploads.store import UploadStore
from phosplan.flows.importing import plan_upload
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.service import BEST_EFFORT, OrderStatus
from phosplan.models.replanning.order_status import ORDER_STATUS, describe_other_service, describe_service
from phosplan.tasks.history import PROBLEMS
from phosplan.tasks.problems import InputProblem
from phosplan.tasks.record import BEST_EFFORT_ADVICE
from phosplan.tasks.stored_runs import StoredRun, list_runs

MAX_TIME_LIMIT = 3600
_LISTED_ALERTS = 5


class PlanOptions(BaseModel):
    """Says how to plan from an upload."""

    roll_to: date | None = None  # the first day of the new horizon; None plans from scratch
    time_limit: Annotated[float, Field(gt=0, le=MAX_TIME_LIMIT)] = 60  # in seconds
    best_effort: bool = True

    def describe(self) -> str:
        """Return the options in words, for the log."""
        kind = f"to {self.roll_to}" if self.roll_to else "from scratch"
        return f"{kind}, {self.time_limit:g} s, best effort {'on' if self.best_effort else 'off'}"


def start_planning(
    store: UploadStore, jobs: Jobs, out: Path, planner: str, upload: Upload, options: PlanOptions, user: str
) -> JobState:
    """Start the job. It gets its own copy of the corrections, so later ones do not reach it."""
    arguments = {
        "planner": planner,
        "case": str(store.case_folder(planner, upload)),
        "out": str(out),
        "settings": upload.settings | {BEST_EFFORT.name: str(options.best_effort).lower()},
        "mapping": mapping_to_json(upload.matches.site_mapping),
        "corrections": {label: each.model_dump(mode="json") for label, each in upload.corrections.items()},
    } | options.model_dump(mode="json", include={"roll_to", "time_limit"})
    title = f"Rolling {planner} forward" if options.roll_to else f"Planning {planner}"
    with store.changing_state(planner) as state:
        store.require_current(planner, upload.id)
        if state.last_run and (other := jobs.find_job(state.last_run.job)) and other.status == "running":
            raise RequestError(409, f"{other.user} is planning from an upload already. Wait until that has ended.")
        job = jobs.start(
            plan_upload, arguments, user=user, planner=planner, title=title, page=f"#/{planner}/import?step=plan"
        )
        state.last_run = UploadRun(job=job.id, upload=upload.id, version=upload.version)
        state.settings = upload.settings
    return job


def find_run_of(job: JobState, out: Path, case: Path) -> StoredRun | None:
    """Return the run that a job has published from the files in `case`.

    The job's own result is not asked, since it may be cancelled between publishing a run and saying so.
    """
    for run in reversed([each for each in list_runs(out) if each.folder.parent.name == job.planner]):
        with suppress(PhosplanError):  # a damaged run
            if run.outcome["started_at"].timestamp() < job.started - 1:
                return None
            if run.outcome["source"] == str(case) and run.outcome["started_at"].timestamp() >= job.started:
                return run
    return None


def run_json(run: StoredRun) -> dict[str, Any]:
    """Describe how a run has ended: its status and, if it has a plan, the orders that fall short and its alerts."""
    answer = {"id": run.id, "status": run.outcome["status"], "has_plan": run.has_plan}
    answer |= {"message": run.outcome["message"].removesuffix(BEST_EFFORT_ADVICE).strip()}
    if not run.has_plan:
        return answer | {"best_effort": (run.manifest["settings"] or {}).get(BEST_EFFORT.name)}
    orders = run.table(ORDER_STATUS)
    counts = {status: (orders["status"] == status).sum() for status in ("late", "unserved")}
    alerts = run.planner.view(run.case, run.plan).alerts
    answer |= {"alerts": alerts[:_LISTED_ALERTS], "more_alerts": len(alerts[_LISTED_ALERTS:])}
    service = run.planner.service
    others = service.list_other_outcomes(PlannedCase(run.case, run.plan))
    counts["unserved"] += sum(each.status is OrderStatus.UNSERVED for each in others)
    sentences = f"{describe_service(service, orders)} {describe_other_service(service, others)}".strip()
    answer |= {"service": sentences, "cost": run.outcome["objective"]}
    return answer | counts


def list_problems(run: StoredRun) -> list[InputProblem]:
    """Return the errors and warnings that a run has found in its input."""
    return [InputProblem(**row) for row in run.table(PROBLEMS).to_dicts()]
