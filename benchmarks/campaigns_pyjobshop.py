"""Solves a flexible job shop file with PyJobShop, and prints one JSON object."""

import json
import sys

from pyjobshop import Model, SolveStatus, read

from benchmarks.lines_pyjobshop import WORKERS

if __name__ == "__main__":
    result = Model.from_data(read(sys.argv[1])).solve(time_limit=float(sys.argv[2]), display=False, num_workers=WORKERS)
    status = "optimal" if result.status == SolveStatus.OPTIMAL else "feasible"
    print(json.dumps({"status": status, "objective": result.objective, "solve_seconds": result.runtime}))
