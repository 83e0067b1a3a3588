"""The process of one of the board's jobs: `python -m phosplan.flows.job_process FOLDER [--local]`.

The board may start it before there is a job. It then imports what jobs need, which takes several seconds, and waits.
The board hands a job over by writing job.json to the folder and closing this process's standard input. That input also
closes if the board is killed, and a process that then finds no job ends.
"""

import gc
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from threading import Event, Thread

from phosplan.flows.environment import prepare_prefect
from phosplan.models.registry import PLANNERS, get_planner
from phosplan.tasks.expectation_runner import import_great_expectations
from phosplan.tasks.garbage_collection import collect_rarely


def _list_slow_imports(*, local: bool) -> Iterator[Callable[[], object]]:
    if not local:
        yield prepare_prefect
        yield partial(import_module, "phosplan.flows.planning")
    yield import_great_expectations
    yield from (partial(get_planner, planner) for planner in PLANNERS)


def _wait_for_job(job_file: Path, has_job: Event) -> None:
    """Wait until standard input closes. If there is then no job, remove the folder and end the process at once."""
    os.read(0, 1)
    if not job_file.exists():
        shutil.rmtree(job_file.parent, ignore_errors=True)
        os._exit(0)
    has_job.set()


def main(folder: Path, *, local: bool) -> None:
    """Do the slow imports until a job is handed over, and run it."""
    collect_rarely()
    from phosplan.flows.jobs import JOB_FILE, run_job

    has_job = Event()
    Thread(target=_wait_for_job, args=[folder / JOB_FILE, has_job], daemon=True).start()
    for slow_import in _list_slow_imports(local=local):
        if has_job.wait(0.01):  # the job may not need the rest
            break
        slow_import()
    gc.freeze()
    has_job.wait()
    run_job(folder, local=local)


if __name__ == "__main__":
    main(Path(sys.argv[1]), local="--local" in sys.argv[2:])
