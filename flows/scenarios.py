"""Runs the scenarios of a comparison side by side, with no Prefect."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from threading import Event

from phosplan.flows.pipeline import Observer, Steps, run_pipeline
from phosplan.models.solving import Progress
from phosplan.tasks.replanning.comparing import Outcome, outcome_of
from phosplan.tasks.run import Run


def usual_workers() -> int:
    """A solve keeps two cores busy."""
    return max(len(os.sched_getaffinity(0)) // 2, 2)


def run_scenario(run: Run) -> Outcome:
    return outcome_of(run_pipeline(Steps(run, Observer())))


class _Stoppable(Observer):
    def __init__(self) -> None:
        self.stopped = Event()

    def step(self, run: Run, name: str) -> None:
        self.progress(Progress(0, None, None))

    def progress(self, progress: Progress) -> None:
        if self.stopped.is_set():
            raise CancelledError


def run_side_by_side(runs: Mapping[str, Run], workers: int | None, tell: Callable[[str], None]) -> dict[str, Outcome]:
    """In threads, since the searches hold no lock and the solvers are processes."""
    observer = _Stoppable()

    def one(name: str) -> Outcome:
        record = run_pipeline(Steps(runs[name], observer))
        tell(f"{name}: {record.headline}")
        return outcome_of(record)

    with ThreadPoolExecutor(workers or usual_workers()) as executor:
        try:
            return dict(zip(runs, executor.map(one, runs), strict=True))
        finally:
            observer.stopped.set()
