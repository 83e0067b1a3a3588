"""Defines the board's job that re-optimises a draft."""

from datetime import datetime
from pathlib import Path
from typing import Any

from phosplan.flows.jobs import Job
from phosplan.models.replanning.horizons import current_moment
from phosplan.tasks.replanning import drafts, reoptimising
from phosplan.tasks.stored_formats import step_from_json, step_to_json
from phosplan.tasks.stored_runs import StoredRun


def reoptimise(job: Job) -> dict[str, Any]:
    """Solve what is not pinned in a draft of the board, and return the result as one more step of it."""
    given = job.arguments
    run = StoredRun(Path(given["run"]))
    now = current_moment(run.case, datetime.fromisoformat(given["clock"]))
    steps = [step_from_json(run.planner, each) for each in given["steps"]]
    draft = drafts.replay_steps(drafts.open_draft(run), steps, now).draft
    options = job.solve_options(given["time_limit"])
    step = reoptimising.reoptimise(draft, given["plants"], now, options, moves_little=given["moves_little"])
    return {"step": step_to_json(step)}
