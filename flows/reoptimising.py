"""Re-optimises a draft of the board, in a process of its own: `python -m phosplan.flows.reoptimising FOLDER`.

The folder has job.json. The process keeps progress.json up to date, and ends by writing result.json.
"""

import json
import sys
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from time import monotonic
from typing import Any

from phosplan.flows.environment import prepare_prefect
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.solutions import Progress, SolveOptions
from phosplan.models.replanning.horizons import current_moment
from phosplan.tasks.replanning import drafts
from phosplan.tasks.replanning.reoptimising import reoptimise
from phosplan.tasks.report.wording import progress_line
from phosplan.tasks.stored_formats import StoredStep, step_from_json, step_to_json
from phosplan.tasks.stored_runs import StoredRun

JOB_FILE, PROGRESS_FILE, RESULT_FILE = "job.json", "progress.json", "result.json"


def run_job(folder: Path, log: Callable[[str], None] = lambda _: None) -> StoredStep:
    """Re-optimise the draft that the folder's job.json describes, and return the result as one more step of it."""
    job = json.loads((folder / JOB_FILE).read_text(encoding="utf-8"))
    run = StoredRun(Path(job["run"]))
    now = current_moment(run.case, datetime.fromisoformat(job["clock"]))
    steps = [step_from_json(run.planner, each) for each in job["steps"]]
    last_reported = 0.0

    def report_notice(text: str, share: float = 0.0) -> None:
        _write_json(folder / PROGRESS_FILE, {"text": text, "share": share})
        log(text)

    def report_progress(progress: Progress) -> None:
        nonlocal last_reported
        if monotonic() > last_reported + 1:
            last_reported = monotonic()
            report_notice(progress_line(progress), progress.seconds / job["time_limit"])

    options = SolveOptions(job["time_limit"], on_progress=report_progress, on_notice=report_notice)
    draft = drafts.replay_steps(drafts.open_draft(run), steps, now).draft
    return step_to_json(reoptimise(draft, job["plants"], now, options))


def _run_job_as_flow(folder: Path) -> StoredStep:
    """Run the job inside a Prefect flow run, so that the Prefect UI shows it and its log."""
    _write_json(folder / PROGRESS_FILE, {"text": "Starting the flow run", "share": 0.0})
    prepare_prefect()
    from prefect import flow, get_run_logger

    @flow(name="reoptimise", description="Solves what is not pinned in a draft of the board.", persist_result=False)
    def solve(job: str) -> StoredStep:
        return run_job(Path(job), get_run_logger().info)

    return solve(str(folder))


def _write_json(file: Path, content: dict[str, Any]) -> None:
    """Replace a JSON file in one atomic step, since the board may read it at any time."""
    file.with_suffix(".part").write_text(json.dumps(content), encoding="utf-8")
    file.with_suffix(".part").replace(file)


def main(folder: Path) -> None:
    """Run the job in this folder, and write its step or its error to result.json."""
    is_local = json.loads((folder / JOB_FILE).read_text(encoding="utf-8"))["local"]
    try:
        _write_json(folder / RESULT_FILE, {"step": run_job(folder) if is_local else _run_job_as_flow(folder)})
    except PhosplanError as error:
        _write_json(folder / RESULT_FILE, {"error": str(error)})


if __name__ == "__main__":
    main(Path(sys.argv[1]))
