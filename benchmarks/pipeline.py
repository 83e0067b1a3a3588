"""Measures the time that a run spends outside its solve, and the time of the demo."""

import os
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.bench import EXAMPLES, MEGABYTES, PAPER_CASES, SECONDS, Bench
from benchmarks.measure import PHOSPLAN, measure, measure_json_command


def compile_searches() -> None:
    """Run each search once, so that the compiler's time and memory are not charged to the first case."""
    with TemporaryDirectory(prefix="phosplan-bench-") as scratch:
        bench = Bench(Path(scratch), seeds=(0,))
        bench.run("lines", EXAMPLES / "lines", 1)
        bench.run("mixers", EXAMPLES / "mixers", 1)
        bench.run("mixers", EXAMPLES / "mixers", 1, trucks_per_bay="")
        bench.run("mixers", EXAMPLES / "mixers", 1, method="paper")
        bench.run("campaigns", EXAMPLES / "campaigns", 1, weight_inventory=0, weight_earliness=0)
        only_makespan = {"weight_inventory": 0, "weight_earliness": 0, "weight_tardiness": 0, "weight_makespan": 1e6}
        bench.run("campaigns", EXAMPLES / "campaigns", 1, **only_makespan)
        bench.run("mixers", PAPER_CASES / "mixers", 1)


def with_new_prefect_home(folder: Path) -> dict[str, str]:
    """Return this process's environment with none of its Prefect settings, and this folder as Prefect's home."""
    others = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return others | {"PREFECT_HOME": str(folder)}


def measure_overhead(bench: Bench) -> None:
    """Measure `--help`, and a run's time outside its solve, with and without an embedded Prefect server."""
    local = bench.command("blending", EXAMPLES / "blending", 52)
    homes = [with_new_prefect_home(bench.scratch / f"prefect-{seed}") for seed in bench.seeds]

    def outside_the_solve(command: list[str]) -> list[tuple[float, float]]:
        runs = [measure_json_command(command, home) for home in homes]
        return [(run["seconds"] - run["solve_seconds"], run["megabytes"]) for run in runs]

    helps = [measure([*PHOSPLAN, "--help"]) for _ in homes]
    bench.section.table("Command", "Runs", "Median", "Slowest", "Memory")
    for name, most, runs in (
        ("`--help`", 1, [(run.seconds, run.megabytes) for run in helps]),
        ("`run --local`", 4, outside_the_solve(local)),
        ("`run`, with an embedded server that creates its database", 35, outside_the_solve(local[:-1])),
    ):
        seconds, megabytes = zip(*runs, strict=True)
        times = map(SECONDS.format, (median(seconds), max(seconds)))
        bench.section.row(name, len(runs), *times, MEGABYTES.format(max(megabytes)))
        bench.section.at_most(f"{name}: at most {{}} outside the solve", max(seconds), most, SECONDS)


def measure_demo(bench: Bench) -> None:
    """Measure the demo as it runs after an installation, when nothing is compiled and Prefect has no database."""
    fresh = with_new_prefect_home(bench.scratch / "prefect") | {"NUMBA_CACHE_DIR": str(bench.scratch / "cache")}
    run = measure([*PHOSPLAN, "demo", "--out", str(bench.scratch / "demo")], fresh)
    measured = f"{run.seconds:.0f} s, {MEGABYTES.format(run.megabytes)}" if run.status == 0 else "it failed"
    bench.section.target("The first demo: at most 240 s", measured, run.status == 0 and run.seconds <= 240)
