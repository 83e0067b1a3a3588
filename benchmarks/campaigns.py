"""Measures the campaigns planner through its command line, beside its baselines, and prints Markdown tables."""

import json
import re
import sys
from pathlib import Path
from statistics import mean

import polars as pl

from benchmarks.campaigns_cases import write_network
from benchmarks.measure import (
    figure,
    local_run,
    measure,
    print_heading,
    print_row,
    public_files,
    run_parts,
    summary_of,
    value_of,
)

EXAMPLE = Path(__file__).parents[1] / "examples" / "campaigns"
_COLUMNS = ("Method", "Limit", "Objective", "Late", "Not served", "Setups", "Schedules", "Solve", "Whole run", "Memory")


def _row(case: Path, scratch: Path, method: str, limit: int, seed: int = 0) -> list[object]:
    run = measure(local_run("campaigns", case, scratch, limit, seed, method=method))
    summary = json.loads(run.output)
    figures = dict(pl.read_parquet(Path(summary["report"]).with_name("key_figures.parquet"))["name", "value"].rows())
    counts = (figure(figures[name]) for name in ("late_orders", "unserved_orders", "setups"))
    used = (f"{summary['solve_seconds']:.1f} s", f"{run.seconds:.0f} s", f"{run.megabytes:,.0f} MB")
    name = method if method == "due_date" else f"{method}, seed {seed}"
    return [
        name,
        f"{limit} s",
        figure(summary["objective"]),
        *counts,
        figure(_schedules(summary["solver_reason"])),
        *used,
    ]


def _schedules(solver_reason: str) -> int:
    found = re.search(r"evaluated ([\d,]+) schedules", solver_reason)
    return int(found[1].replace(",", "")) if found else 1


def the_network(data: Path | None, scratch: Path) -> None:
    case = data / "cases" / "campaigns-network" if data else write_network(scratch / "network", 100)
    print_heading(case.name, *_COLUMNS)
    for method, limit, seed in (
        ("due_date", 120, 0),
        ("genetic", 120, 0),
        ("auto", 120, 0),
        ("auto", 10, 1),
    ):
        print_row(*_row(case, scratch, method, limit, seed))


def sizes(_: Path | None, scratch: Path) -> None:
    print_heading("Drawn networks", "Size", *_COLUMNS, "Per schedule")
    for scale in (1, 2, 10):
        case = write_network(scratch / str(scale), 101, scale)
        for method in ("genetic", "auto"):
            row = _row(case, scratch, method, 40 if scale == 10 else 15)
            each = 1000 * float(str(row[7]).removesuffix(" s")) / int(str(row[6]).replace(",", ""))
            print_row(f"× {scale}", *row, f"{each:.1f} ms" if method == "genetic" else "")


def job_shops(data: Path | None, scratch: Path) -> None:
    print_heading("Flexible job shops, 30 s each", "Case", "Best known", "phosplan", "Memory", "PyJobShop")
    above = []
    for source, case, known in public_files("campaigns", data, scratch):
        ours = summary_of(local_run("campaigns", case, scratch, 30))
        peer = summary_of([sys.executable, "-m", "benchmarks.campaigns_pyjobshop", str(source), "30"])
        print_row(case.name, known["value"], value_of(ours), f"{ours['megabytes']:,.0f} MB", value_of(peer))
        above.append(ours["objective"] / float(known["value"]) - 1)
    if above:
        print(f"\nOn average {mean(above):+.2%} from the best known.")


def _compile(scratch: Path) -> None:
    summary_of(local_run("campaigns", EXAMPLE, scratch, 1, weight_inventory=0, weight_earliness=0))


if __name__ == "__main__":
    run_parts({"network": the_network, "sizes": sizes, "public": job_shops}, _compile)
