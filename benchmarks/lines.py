"""Measures the lines planner through its command line, beside its peers, and prints Markdown tables."""

import sys
from pathlib import Path
from statistics import mean

import polars as pl

from benchmarks.lines_cases import write_plant
from benchmarks.measure import (
    COLUMNS,
    SEEDS,
    figure,
    local_run,
    print_heading,
    print_row,
    print_run,
    public_files,
    run_parts,
    summary_of,
    value_of,
)
from tests import plant

EXAMPLE = Path(__file__).parents[1] / "examples" / "lines"
# The example sets a gap at which to stop. Here it runs on, as any other case would.
TO_THE_END = {"target_gap": 0.0001}


def the_paper(_: Path | None, scratch: Path) -> None:
    print_heading("The paper's example", *COLUMNS)
    case = plant.write(scratch / "paper", **plant.PAPER)
    for objective in ("cost", "makespan", "peak"):
        for solver in ("highs", "gurobi"):
            print_run(objective, solver, 10, local_run("lines", case, scratch, 10, solver=solver, objective=objective))
    pinned = plant.write(scratch / "pinned", **plant.PAPER | plant.PUBLISHED_SEQUENCE)
    summary = print_run("published sequence", "highs", 10, local_run("lines", pinned, scratch, 10))
    print(f"\nIts pull K is {pl.read_parquet(summary['tables']['schedule'])['pull_hours'].sum():g}.")


def the_plant(_: Path | None, scratch: Path) -> None:
    print_heading("The example plant", *COLUMNS)
    for stocks, limit in (("report", 10), ("enforce", 60)):
        for seed in SEEDS:
            command = local_run("lines", EXAMPLE, scratch, limit, seed, stocks=stocks, **TO_THE_END)
            print_run(f"stocks={stocks}", f"auto, seed {seed}", limit, command)
    command = local_run("lines", EXAMPLE, scratch, 60, stocks="report", method="model1", **TO_THE_END)
    print_run("stocks=report", "model 1 on HiGHS", 60, command)
    print_run("stocks=report", "PyJobShop", 60, _peer(EXAMPLE, 60, "--set", "stocks=report"))


def other_plants(data: Path | None, scratch: Path) -> None:
    print_heading("Other plants, with stocks enforced", *COLUMNS)
    for draw in range(101, 109):
        write_plant(case := scratch / str(draw), draw)
        print_run(f"drawn {draw}", "auto, seed 0", 10, local_run("lines", case, scratch, 10))
    if data:
        name, large = "lines-plant-x10", data / "cases" / "lines-plant-x10"
    else:
        write_plant(large := scratch / "large", 101, scale=10)
        name = "drawn 101, ten times the size"
    print_run(name, "auto, seed 0", 120, local_run("lines", large, scratch, 120))


def public_cases(data: Path | None, scratch: Path) -> None:
    print_heading("Public cases", "Case", "Limit", "Best known", "phosplan", "Bound", "Memory", "PyJobShop", "Model 1")
    above = []
    for source, case, known in public_files("lines", data, scratch):
        is_large, best = source.parent.name == "vallada" and known["proven_optimal"] != "yes", float(known["value"])
        ours = _compare(case, 60 if is_large else 10, best, scratch)
        above += [ours / best - 1] if is_large else []
    if above:
        print(f"\nFrom 50 jobs up, the Vallada cases are on average {mean(above):+.2%} from the best known.")


def _compare(case: Path, limit: int, best: float, scratch: Path) -> float:
    ours = summary_of(local_run("lines", case, scratch, limit))
    peers = (_peer(case, limit), local_run("lines", case, scratch, limit, method="model1"))
    cells = (
        value_of(ours),
        figure(ours["bound"]),
        f"{ours['megabytes']:,.0f} MB",
        *map(value_of, map(summary_of, peers)),
    )
    print_row(case.name, f"{limit} s", figure(best), *cells)
    return float(ours["objective"] or "inf")


def _peer(case: Path, limit: int, *more: str) -> list[str]:
    return [sys.executable, "-m", "benchmarks.lines_pyjobshop", str(case), "--seconds", str(limit), *more]


if __name__ == "__main__":
    parts = {"paper": the_paper, "plant": the_plant, "other": other_plants, "public": public_cases}
    run_parts(parts, lambda scratch: summary_of(local_run("lines", EXAMPLE, scratch, 1)))
