"""Runs Great Expectations in a second process, whose slow import then overlaps with the command's own start."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from phosplan.flows.isolation import IsolatedProcess
from phosplan.models.core.cores import usable_cores
from phosplan.tasks.expectation_runner import EXPECTATION_RUNNER, import_great_expectations, run_expectations


@contextmanager
def expectations_in_second_process() -> Iterator[None]:
    """Start that process, and let this thread's validation use it within the block. With one core, do nothing.

    Enter it before any slow import. The steps keep their order, since validation waits for the process's answers.
    """
    if usable_cores() == 1:
        yield
        return
    with IsolatedProcess() as process:
        process.start(_prepare_process)
        token = EXPECTATION_RUNNER.set(process.wrap(run_expectations))
        try:
            yield
        finally:
            EXPECTATION_RUNNER.reset(token)


def _prepare_process() -> None:
    """Import Great Expectations in the second process, which tests only frames and does not live long."""
    gc.disable()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy's idle threads would spin on the command's core
    # This is Python's way to say that a package is missing. Great Expectations then skips its code for databases.
    sys.modules["sqlalchemy"] = None  # type: ignore[assignment]
    import_great_expectations()
