"""Solves a flexible job shop file with PyJobShop, and prints one JSON object."""

import argparse
import json

from pyjobshop import Model, SolveStatus, read

from benchmarks.lines_pyjobshop import WORKERS

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--seconds", type=float, required=True)
    arguments = parser.parse_args()
    model = Model.from_data(read(arguments.file))
    result = model.solve(time_limit=arguments.seconds, display=False, num_workers=WORKERS)
    status = "optimal" if result.status == SolveStatus.OPTIMAL else "feasible"
    print(json.dumps({"status": status, "objective": result.objective, "solve_seconds": result.runtime}))
