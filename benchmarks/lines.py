"""Benchmarks the lines planner, and compares it with PyJobShop and with the paper's model 1 on HiGHS."""

import shutil
from pathlib import Path

import polars as pl

from benchmarks.bench import EXAMPLES, FRESH_DRAWS, PAPER_CASES, WHOLE, Bench
from benchmarks.lines_cases import write_bad_week, write_plant

_PEERS = ("PyJobShop", "Model 1")
_PAPER = {"cost": 490, "makespan": 35, "peak": 240}
# The example sets a gap at which to stop. Here it runs on, as any other case would.
_TO_THE_END = {"target_gap": 0.0001}


def measure_paper_example(bench: Bench) -> None:
    """Solve the paper's example for each objective on both solvers, and reproduce its published sequence."""
    case = PAPER_CASES / "lines"
    bench.values_table()
    for objective, best in _PAPER.items():
        both = [bench.run("lines", case, 10, [0], solver=solver, objective=objective) for solver in ("highs", "gurobi")]
        for runs in both:
            bench.values_row(objective, runs, best_known=best)
        met = all(runs.proven and round(runs.worst) == best for runs in both)
        aim = f"Lines, the paper's example: {objective} {best}, proven on both solvers"
        bench.section.target(aim, "; ".join(map(str, both)), met)
    pinned = shutil.copytree(case, bench.scratch / "pinned")
    shutil.copyfile(PAPER_CASES / "lines-published-orders.csv", pinned / "orders.csv")
    runs = bench.values_row("published sequence", bench.run("lines", pinned, 10, [0]), best_known=500)
    pull = pl.read_parquet(runs.summaries[0]["tables"]["schedule"])["pull_hours"].sum()
    bench.section.target("Lines, pinned to the published sequence: K = 32", f"{pull:g}", pull == 32)


def measure_plant(bench: Bench) -> None:
    """Solve the shipped example with its stocks reported, beside the peers, and with its stocks enforced."""
    case, section = EXAMPLES / "lines", bench.section
    bench.values_table(*(f"{peer}, 60 s" for peer in _PEERS))
    peers = (
        bench.peer("lines_pyjobshop", 60, case, "--set", "stocks=report"),
        bench.run("lines", case, 60, [0], stocks="report", method="model1", **_TO_THE_END),
    )
    reported = bench.run("lines", case, 10, stocks="report", **_TO_THE_END)
    bench.values_row("stocks=report", reported, *peers, best_known=1_217_481)
    enforced = bench.run("lines", case, 60, stocks="enforce", **_TO_THE_END)
    bench.values_row("stocks=enforce", enforced, "", "", best_known=1_218_356)
    section.at_most("Lines plant, stocks reported: at most {} in 10 s", reported.worst, 1_218_000, WHOLE)
    section.at_most("Lines plant, stocks enforced: at most {} in 60 s", enforced.worst, 1_219_000, WHOLE)
    bench.gap_target("Lines plant, stocks enforced, in 60 s", [enforced], 0.002)


def large_plant(bench: Bench) -> Path:
    """Return the folder of a case ten times the example's size: from the data folder if given, or else generated."""
    return bench.given_case("lines-plant-x10") or write_plant(bench.scratch / "drawn-x10", 201, 10)


def measure_other_plants(bench: Bench) -> None:
    """Solve newly generated plants of the example's size, and one that is ten times as large."""
    bench.values_table()
    drawn = [
        bench.values_row(f"drawn {draw}", bench.run("lines", write_plant(bench.scratch / str(draw), draw), 10))
        for draw in FRESH_DRAWS
    ]
    case = large_plant(bench)
    large = bench.values_row(case.name, bench.run("lines", case, 120))
    bench.gap_target("Lines, other plants in 10 s", drawn, 0.01)
    bench.section.target("Lines, ten times the size: a checked plan in 120 s", str(large), large.planned)
    bench.memory_target("Lines", [*drawn, large])


def measure_bad_week(bench: Bench) -> None:
    """Solve overloaded plants with best_effort, on one seed each: the data folder's if given, and a generated one."""
    section = bench.section
    section.table("Case", "Limit", "First priority on time", "Others served", "Others late", "Others unserved")
    cases = [(write_bad_week(bench.scratch / "drawn-bad-week", FRESH_DRAWS[0]), None)]
    if given := bench.given_case("lines-bad-week"):
        cases.insert(0, (given, 82_000))
    for case, least_served in cases:
        (summary,) = bench.run("lines", case, 60, bench.seeds[:1], best_effort="true").summaries
        orders = pl.read_csv(case / "orders.csv", schema_overrides={"order_id": pl.String})
        statuses = pl.read_parquet(summary["tables"]["order_status"]).select("order_id", "status")
        orders, is_first = orders.join(statuses, on="order_id"), pl.col("priority") == pl.col("priority").max()
        first, others = orders.filter(is_first), orders.filter(~is_first)
        on_time, late, unserved = (others.filter(status=s)["quantity"].sum() for s in ("on_time", "late", "unserved"))
        met, served = first.filter(status="on_time").height, on_time + late
        counted = f"{met} of {first.height}"
        section.row(case.name, "60 s", counted, *(f"{tonnes:,.0f} t" for tonnes in (served, late, unserved)))
        section.target(f"Lines, {case.name}: every first-priority order on time, in 60 s", counted, met == first.height)
        if least_served:
            aim = f"Lines, {case.name}: at least {least_served:,} t of the others served"
            section.target(aim, f"{served:,.0f} t", served >= least_served)
