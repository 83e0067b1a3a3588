"""These routes list, follow and cancel the caller's own jobs. Other routes start them."""

from fastapi import APIRouter

from phosplan.board.jobs import JobState
from phosplan.board.responses import Json
from phosplan.board.rights import User
from phosplan.board.routes.context import Board, Caller, Services
from phosplan.board.routes.views import run_redactor

router = APIRouter(prefix="/jobs", tags=["jobs"])

_MAX_JOBS = 20


@router.get("")
def list_jobs(board: Board, user: Caller) -> list[Json]:
    """List the caller's newest jobs, newest first."""
    return [job_json(job, board, user) for job in board.jobs.list_jobs(user.name, _MAX_JOBS)]


@router.get("/{job}")
def follow_job(job: str, board: Board, user: Caller) -> Json:
    """Return a job's `status` (running, done, failed or cancelled), the `share` that is done, and a `text` to show."""
    return job_json(board.jobs.require_job(user.name, job), board, user)


@router.delete("/{job}", status_code=204)
def cancel_job(job: str, board: Board, user: Caller) -> None:
    """Stop a job. What it has not published is lost."""
    board.jobs.cancel(board.jobs.require_job(user.name, job).id)


def job_json(job: JobState, board: Services, user: User) -> Json:
    """Describe a job to the user who started it, without the names that they may not see."""
    redact = run_redactor(job.planner, board, user) or (lambda _: "")
    about = {name: getattr(job, name) for name in ("id", "planner", "kind", "title", "page", "status", "share")}
    return about | {"started": round(1000 * job.started), "text": redact(job.text)}
