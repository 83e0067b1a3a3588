"""Benchmarks the blending planner against the paper's MILP solved as one model. Both run on HiGHS."""

from pathlib import Path

import polars as pl

import phosplan
from benchmarks.bench import EXAMPLES, FRESH_DRAWS, WHOLE, Bench
from benchmarks.blending_cases import Tables, randomise_ores, repeat_horizon, spoil_week

# The cost of the best plan known for the shipped example.
_BEST_KNOWN = 9_904_016


def measure_example(bench: Bench) -> None:
    """Measure the cost and the gap on the shipped example, beside the paper's model."""
    case, section = EXAMPLES / "blending", bench.section
    bench.values_table("One piece")
    peer = bench.peer("blending_paper_model", 52, case)
    ours = bench.values_row("example", bench.run("blending", case, 52), peer, best_known=_BEST_KNOWN)
    section.at_most("Blending example: at most {} in 52 s", ours.worst, 9_905_000, WHOLE)
    bench.gap_target("Blending example in 52 s", [ours], 0.003)


def measure_other_mines(bench: Bench) -> None:
    """Measure the gap and the memory on the example, on random variants of it, and on a horizon four times as long."""
    example = phosplan.example("blending")
    cases = {"example": example} | {f"redrawn {draw}": randomise_ores(example, draw) for draw in FRESH_DRAWS}
    bench.values_table("One piece")
    short = [
        bench.values_row(name, bench.run("blending", _write_case(tables, bench.scratch / name), 10), "")
        for name, tables in cases.items()
    ]
    case = _write_case(repeat_horizon(example, 4), bench.scratch / "long")
    peer = bench.peer("blending_paper_model", 60, case)
    long = bench.values_row("four times as long", bench.run("blending", case, 60), peer)
    bench.gap_target("Blending, the example and other stocks and assays in 10 s", short, 0.001)
    bench.memory_target("Blending", [*short, long])


def measure_bad_week(bench: Bench) -> None:
    """Measure which orders best_effort serves in the shared bad week, and in a freshly drawn synthetic one."""
    drawn = spoil_week(randomise_ores(phosplan.example("blending"), FRESH_DRAWS[0]), FRESH_DRAWS[0])
    cases = {"blending-bad-week": bench.data / "cases" / "blending-bad-week"} if bench.data else {}
    cases[f"bad week {FRESH_DRAWS[0]}"] = _write_case(drawn, bench.scratch / "bad-week")
    bench.section.table("Case", "Limit", "On time", "Late", "Unserved", "Cost")
    for name, case in cases.items():
        runs = bench.run("blending", case, 60, bench.seeds[:1], best_effort="true")
        status = pl.read_parquet(runs.summaries[0]["tables"]["order_status"])
        late, unserved = (", ".join(status.filter(status=each)["order_id"]) or "none" for each in ("late", "unserved"))
        bench.section.row(name, "60 s", status.filter(status="on_time").height, late, unserved, runs)
        # In both cases the first order to be due is overdue, and the last in the book cannot be made.
        orders = pl.read_csv(case / "orders.csv", infer_schema=False)
        overdue, impossible = orders.sort("latest_end")["order_id"][0], orders["order_id"][-1]
        bench.section.target(
            f"Blending, {name} in 60 s: order {overdue} is late, and only order {impossible} is unserved",
            f"late: {late}; unserved: {unserved}",
            overdue in late.split(", ") and unserved == impossible,
        )


def _write_case(tables: Tables, folder: Path) -> Path:
    folder.mkdir()
    for name, frame in tables.items():
        frame.write_csv(folder / f"{name}.csv")
    return folder
