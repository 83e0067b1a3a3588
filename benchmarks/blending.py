"""Measures the blending planner through its command line, and prints Markdown tables."""

import argparse
import json
import os
import sys
import time
from math import isfinite
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import phosplan
from benchmarks.blending_cases import Tables, lengthened, redrawn
from benchmarks.blending_paper_model import PaperModel
from benchmarks.measure import COLUMNS, PHOSPLAN, SEEDS, local_run, measure, print_heading, print_row, print_run
from phosplan.models.blending.derive import derive
from phosplan.models.milp.solver import Solver
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import Run


def beside_the_paper(example: Tables, scratch: Path) -> None:
    print_heading("Beside the paper's model, both on HiGHS", *COLUMNS)
    for name, tables, limit in (("example", example, 52), ("four times as long", lengthened(example, 4), 60)):
        case = _write(tables, scratch / name)
        for seed in SEEDS:
            print_run(name, f"staged, seed {seed}", limit, local_run("blending", case, scratch, limit, seed))
        command = [sys.executable, "-m", "benchmarks.blending", "--paper-model", str(case), str(limit)]
        print_run(name, "one piece", limit, command)


def on_other_cases(example: Tables, scratch: Path) -> None:
    print_heading("Other stocks and assays", *COLUMNS)
    for draw in range(101, 113):
        case = _write(redrawn(example, draw), scratch / str(draw))
        print_run(f"redrawn {draw}", "staged, seed 0", 10, local_run("blending", case, scratch, 10, 0))


def around_the_solve(example: Tables, scratch: Path) -> None:
    print_heading("Time outside the solve", "Command", "Median of 3", "Slowest", "Memory")
    local = local_run("blending", _write(example, scratch / "overhead"), scratch, 52, 0)
    commands = {"`--help`": [*PHOSPLAN, "--help"], "`run --local`": local, "`run`, embedded server": local[:-1]}
    for name, command in commands.items():
        seconds, megabytes = [], []
        for attempt in range(3):
            # A new Prefect home each time, so the server also has to create its database.
            environment = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
            run = measure(command, environment | {"PREFECT_HOME": str(scratch / f"prefect-{attempt}")})
            seconds.append(run.seconds - (json.loads(run.output)["solve_seconds"] if "run" in command else 0))
            megabytes.append(run.megabytes)
        print_row(name, f"{median(seconds):.1f} s", f"{max(seconds):.1f} s", f"{max(megabytes):,.0f} MB")


def solve_paper_model(case: str, limit: float) -> dict[str, Any]:
    """Building the model is not counted against its time limit."""
    with TemporaryDirectory() as folder:
        matrix = PaperModel(derive(ingest(Run("blending", case), Path(folder)).case)).model.matrix()
    started = time.monotonic()
    with Solver("highs") as solver:
        answer = solver.solve(matrix, limit)
    return {
        "status": "no_plan" if answer.values is None else "feasible",
        "objective": answer.objective if isfinite(answer.objective) else None,
        "bound": answer.bound if isfinite(answer.bound) else None,
        "solve_seconds": time.monotonic() - started,
    }


def _write(tables: Tables, folder: Path) -> Path:
    folder.mkdir()
    for name, frame in tables.items():
        frame.write_csv(folder / f"{name}.csv")
    return folder


PARTS = {"paper": beside_the_paper, "other": on_other_cases, "overhead": around_the_solve}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="run one part")
    parser.add_argument("--paper-model", nargs=2, metavar=("CASE", "SECONDS"), help="solve one case in one piece")
    arguments = parser.parse_args()
    if arguments.paper_model:
        print(json.dumps(solve_paper_model(arguments.paper_model[0], float(arguments.paper_model[1]))))
        return
    with TemporaryDirectory() as scratch:
        for name in [arguments.only] if arguments.only else PARTS:
            PARTS[name](phosplan.example("blending"), Path(scratch))


if __name__ == "__main__":
    main()
