"""Compares the campaigns planner with the paper's starting plan and genetic algorithm."""

import re
from pathlib import Path

import polars as pl

from benchmarks.bench import FRESH_DRAWS, MEGABYTES, SECONDS, WHOLE, Bench, Runs, spread
from benchmarks.campaigns_cases import write_bad_week, write_network
from benchmarks.measure import Summary

_COUNTS = {"late_orders": "Late", "unserved_orders": "Not served", "setups": "Setups"}
_COLUMNS = (
    "Case",
    "Method",
    "Limit",
    "Seeds",
    "Value",
    "Bound",
    *_COUNTS.values(),
    "Schedules",
    "Solve",
    "Whole run",
    "Memory",
)


def network_case(bench: Bench) -> Path:
    """Return the folder of the full-size case: the one in the benchmark data if given, or else a generated one."""
    return bench.given_case("campaigns-network") or write_network(bench.scratch / "drawn", 200)


def _schedules(summary: Summary) -> int:
    """Return how many schedules a run's genetic algorithm evaluated."""
    found = re.search(r"evaluated ([\d,]+) schedules", summary["solver_reason"])
    return int(found[1].replace(",", "")) if found else 1


def _row(bench: Bench, name: str, runs: Runs, *more: str) -> Runs:
    """Add a row for these runs to the report's table, and return the runs."""
    files = [Path(summary["report"]).with_name("key_figures.parquet") for summary in runs.summaries]
    figures = pl.read_parquet(files)
    bench.section.row(
        name,
        runs.method,
        f"{runs.limit} s",
        len(runs.summaries),
        runs,
        spread(runs.each("bound")),
        *(spread(figures.filter(name=count)["value"]) for count in _COUNTS),
        spread(map(_schedules, runs.summaries)),
        *(SECONDS.format(max(runs.each(key))) for key in ("solve_seconds", "seconds")),
        MEGABYTES.format(runs.megabytes),
        *more,
    )
    return runs


def measure_network(bench: Bench) -> None:
    """Run the three methods on the full-size network, and test the targets for speed and memory."""
    case, section = network_case(bench), bench.section
    section.table(*_COLUMNS)
    start = _row(bench, case.name, bench.run("campaigns", case, 120, [0], method="due_date"))
    genetic = _row(bench, case.name, bench.run("campaigns", case, 120, method="genetic"))
    ours = _row(bench, case.name, bench.run("campaigns", case, 120))
    aim = "Campaigns network: a first plan checked and published in at most {}"
    section.at_most(aim, max(start.each("seconds")), 15, SECONDS)
    fewest = min(map(_schedules, genetic.summaries))
    for least in (8_000, 20_000):
        aim = f"Campaigns network: {least:,} schedules of the genetic algorithm in 120 s"
        section.target(aim, WHOLE.format(fewest), fewest >= least)
    bench.memory_target("Campaigns network", [genetic, ours], 4)


def measure_bad_week(bench: Bench) -> None:
    """Plan the full-size network, and a smaller one with mishaps, with best_effort, and count the orders by status."""
    section, draw = bench.section, FRESH_DRAWS[0]
    section.table("Case", "Limit", "Value", "On time", "Late", "Unserved", "Deferred", "With no reason", "Solve")
    spoilt = write_bad_week(bench.scratch / "bad-week", draw)
    network = _service_row(bench, "campaigns-network", network_case(bench), 120)
    week = _service_row(bench, f"drawn {draw}, with mishaps", spoilt, 30)
    for most in (39, 20):
        aim = "Campaigns network with best_effort: at most {} orders late or unserved, in 120 s"
        section.at_most(aim, network.filter(pl.col("status").is_in(["late", "unserved"])).height, most, WHOLE)
    unexplained = _count_unexplained(network) + _count_unexplained(week)
    section.target(
        "Campaigns bad week: a checked plan, and no order without its reason", str(unexplained), not unexplained
    )


def _count_unexplained(orders: pl.DataFrame) -> int:
    return orders.filter(pl.col("status") != "on_time")["reason"].null_count()


def _service_row(bench: Bench, name: str, case: Path, limit: int) -> pl.DataFrame:
    """Plan a case with best_effort on one seed, add its row to the table, and return its `order_status`."""
    runs = bench.run("campaigns", case, limit, bench.seeds[:1], best_effort="true")
    if not runs.planned:
        raise RuntimeError(f"campaigns on {name}: {runs.summaries[0]['message']}")
    orders = pl.read_parquet(runs.summaries[0]["tables"]["order_status"])
    counts = (orders.filter(status=status).height for status in ("on_time", "late", "unserved", "deferred"))
    seconds = SECONDS.format(max(runs.each("solve_seconds")))
    bench.section.row(name, f"{limit} s", runs, *counts, _count_unexplained(orders), seconds)
    return orders


def measure_sizes(bench: Bench) -> None:
    """Run the genetic algorithm and the default method on generated networks of 1, 2 and 10 times the full size."""
    bench.section.table(*_COLUMNS, "Per schedule")
    every = []
    for scale, draw, limit in zip((1, 2, 10), FRESH_DRAWS, (10, 10, 40), strict=True):
        case, name = write_network(bench.scratch / str(scale), draw, scale), f"drawn {draw}, × {scale}"
        seeds = bench.seeds if scale == 1 else [0]
        genetic = bench.run("campaigns", case, limit, seeds, method="genetic")
        each = spread((1000 * run["solve_seconds"] / _schedules(run) for run in genetic.summaries), "{:.1f} ms")
        every += [_row(bench, name, genetic, each), _row(bench, name, bench.run("campaigns", case, limit, seeds), "")]
    bench.memory_target("Campaigns, ten times the size", every, 4)
