"""Explains a stored run from plain arguments, so that a child process can do it without importing Prefect."""

from pathlib import Path
from typing import Any

from phosplan.models.core.solutions import SolveOptions
from phosplan.tasks.replanning.explaining import explain
from phosplan.tasks.replanning.offers import publish_explanation
from phosplan.tasks.stored_runs import StoredRun


def explain_folder(folder: Path, out: Path, time_limit: float, solver: str, seed: int) -> dict[str, Any]:
    """Explain the run in a folder, publish the explanation in `out`, and return its summary."""
    return publish_explanation(explain(StoredRun(folder), SolveOptions(time_limit, solver, seed)), out)
