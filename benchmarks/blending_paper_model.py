"""Solves a blending case with the paper's MILP as one model, as a baseline for the search."""

import argparse
import json
import time
from math import isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from phosplan.models.blending.baselines.paper_model import PaperModel
from phosplan.models.blending.derive import derive
from phosplan.models.milp.solver import Solver
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest


def solve(case: str, limit: float) -> dict[str, Any]:
    """Solve the case at this path within `limit` seconds, and return the status, the objective and the time taken.

    Building the model is not counted against the time limit.
    """
    with TemporaryDirectory() as folder:
        matrix = PaperModel(derive(ingest(RunRequest("blending", case), Path(folder)).case)).model.matrix()
    started = time.monotonic()
    with Solver("highs") as solver:
        answer = solver.solve(matrix, limit)
    return {
        "status": "no_plan" if answer.values is None else "feasible",
        "objective": answer.objective if isfinite(answer.objective) else None,
        "solve_seconds": time.monotonic() - started,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Solves a case in one piece on HiGHS, and prints one JSON object.")
    parser.add_argument("case")
    parser.add_argument("--seconds", type=float, required=True)
    arguments = parser.parse_args()
    print(json.dumps(solve(arguments.case, arguments.seconds)))
