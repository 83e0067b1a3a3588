"""Runs one of the board's jobs, in the process that `job_process.py` has made ready.

The job's folder has job.json, which names a function and its arguments. The process keeps progress.json up to date,
and ends by writing result.json. Unless the job is `local`, the function runs as a Prefect flow run.
"""

import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from time import monotonic
from typing import Any

from phosplan.flows.environment import BOARD_JOB_TAG, SERVED_BY, prepare_prefect
from phosplan.flows.pipeline import STEP_TEXTS, RunObserver, StepRunner, run_pipeline
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.solutions import Progress, SolveOptions
from phosplan.models.core.views import format_amount
from phosplan.tasks.record import RunRecord
from phosplan.tasks.run import RunRequest

JOB_FILE, PROGRESS_FILE, RESULT_FILE = "job.json", "progress.json", "result.json"


class Job(RunObserver):
    """A job's function gets one of these. It holds the job's arguments, and shows its progress on the board."""

    def __init__(self, folder: Path, log: Callable[[str], None] | None = None) -> None:
        """Read the job in this folder. `log` writes to the log of its flow run, if it has one."""
        self.folder, self._log = folder, log
        self.arguments: dict[str, Any] = read_json(folder / JOB_FILE)["arguments"]
        self._share, self._time_limit, self._last_report = 0.0, 1.0, 0.0
        self._records: list[RunRecord] = []

    def report(self, text: str, share: float | None = None) -> None:
        """Show a text, and the share of the job that is done if that has changed."""
        self._share = self._share if share is None else min(share, 1.0)
        write_json(self.folder / PROGRESS_FILE, {"text": text, "share": self._share})
        if self._log:
            self._log(text)

    def solve_options(self, time_limit: float) -> SolveOptions:
        """Return the options for a solve whose progress is the job's."""
        self._time_limit = time_limit
        return SolveOptions(time_limit, on_progress=self.on_progress, on_notice=self.on_notice)

    def run(self, request: RunRequest) -> RunRecord:
        """Carry out a run, whose progress is the job's. In a flow run, its steps are Prefect tasks."""
        self._time_limit = request.time_limit
        if self._log is None:
            return run_pipeline(StepRunner(request, self))
        from phosplan.flows.planning import OBSERVER, run_as_tasks

        OBSERVER.set(self)
        run_as_tasks(request)
        return self._records[-1]

    def on_step(self, run: RunRequest, name: str) -> None:
        if name in STEP_TEXTS:
            self.report(STEP_TEXTS[name])

    def on_progress(self, progress: Progress) -> None:
        if monotonic() > self._last_report + 1:
            self._last_report, cost = monotonic(), progress.objective
            found = "No plan yet" if cost is None else f"The best plan so far costs {format_amount(cost)}"
            self.report(f"{found}, after {progress.seconds:.0f} s", progress.seconds / self._time_limit)

    def on_notice(self, text: str) -> None:
        self.report(text)

    def on_finished(self, record: RunRecord) -> None:
        self._records.append(record)


# A job's function returns JSON, whose `text` is shown when it ends. A `PhosplanError` makes the job fail.
JobFunction = Callable[[Job], dict[str, Any]]


def read_json(file: Path) -> dict[str, Any]:
    """Return the content of a JSON file, or an empty dictionary if there is no such file."""
    try:
        return dict(json.loads(file.read_text(encoding="utf-8")))
    except FileNotFoundError:
        return {}


def write_json(file: Path, content: dict[str, Any]) -> None:
    """Replace a JSON file in one atomic step, since another process may read it at any time."""
    file.with_suffix(".part").write_text(json.dumps(content), encoding="utf-8")
    file.with_suffix(".part").replace(file)


def _run_as_flow(function: JobFunction, folder: Path) -> dict[str, Any]:
    """Run the function in a flow run of the same name, so that the Prefect UI shows it and its log."""
    write_json(folder / PROGRESS_FILE, {"text": "Starting the flow run", "share": 0.0})
    prepare_prefect()
    from prefect import flow, get_run_logger, tags
    from prefect.exceptions import CancelledRun
    from prefect.states import Cancelled

    @flow(name=function.__name__.replace("_", "-"), description=function.__doc__, persist_result=False)
    def job_flow(job: str) -> Any:
        try:
            return function(Job(Path(job), get_run_logger().info))
        except KeyboardInterrupt:
            # The board cancels a job by an interrupt. Prefect would call that a crash, and notify people of it.
            return Cancelled(message="It was cancelled on the board.")

    try:
        # By the tag, `serve` finds the runs that were cut off when its board ended.
        with tags(*[BOARD_JOB_TAG] if SERVED_BY in os.environ else []):
            return dict(job_flow(str(folder)))
    except CancelledRun:
        sys.exit("It was cancelled.")


def run_job(folder: Path, *, local: bool) -> None:
    """Run the job in this folder, and write its result or its error to result.json."""
    function: JobFunction = resolve_name(read_json(folder / JOB_FILE)["function"])
    try:
        result = function(Job(folder)) if local else _run_as_flow(function, folder)
    except PhosplanError as error:
        result = {"error": str(error)}
    write_json(folder / RESULT_FILE, result)
