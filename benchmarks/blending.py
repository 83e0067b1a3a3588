"""Benchmarks the blending planner against the paper's MILP solved as one model. Both run on HiGHS."""

from pathlib import Path

import polars as pl

import phosplan
from benchmarks.bench import EXAMPLES, FRESH_DRAWS, SECONDS, WHOLE, Bench
from benchmarks.blending_cases import (
    Tables,
    add_prices_ratios_and_margins,
    randomise_ores,
    repeat_horizon,
    set_for_every_ore,
    spoil_week,
    tighten,
)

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
    """Measure the gap and the memory on the example, and on random variants of it."""
    example = phosplan.example("blending")
    cases = {"example": example} | {f"redrawn {draw}": randomise_ores(example, draw) for draw in FRESH_DRAWS}
    bench.values_table()
    runs = [
        bench.values_row(name, bench.run("blending", _write_case(tables, bench.scratch / name), 10))
        for name, tables in cases.items()
    ]
    bench.gap_target("Blending, the example and other stocks and assays in 10 s", runs, 0.001)
    bench.memory_target("Blending", runs)


def measure_long_and_hard_cases(bench: Bench, limit: int = 60, first_plan_limit: int = 20) -> None:
    """Measure the time to a gap of 0.2 % on a horizon four times as long, and to a first plan on harder cases."""
    example = phosplan.example("blending")
    case = _write_case(repeat_horizon(example, 4), bench.scratch / "long")
    bench.values_table("One piece")
    peer = bench.peer("blending_paper_model", limit, case)
    long = bench.values_row("four times as long", bench.run("blending", case, limit, target_gap=0.002), peer)
    bench.gap_target(f"Blending, four times as long, in {limit} s", [long], 0.002)
    bench.memory_target("Blending, four times as long", [long])
    hard = {
        "minimum lots": set_for_every_ore(example, min_lot=4000),
        "minimum shares": set_for_every_ore(example, min_share=0.1),
        "long and tight": repeat_horizon(tighten(example), 4),
    }
    for name, tables in hard.items():
        # Any plan is within a gap of 100 %, so the solve stops at the first.
        runs = bench.run("blending", _write_case(tables, bench.scratch / name), first_plan_limit, target_gap=1)
        bench.values_row(name, runs, "")
        measured = SECONDS.format(max(runs.each("solve_seconds"))) if runs.planned else "no plan"
        bench.section.target(f"Blending, {name}: a first plan in {first_plan_limit} s", measured, runs.planned)


def measure_prices_ratios_and_margins(bench: Bench, limit: int = 15) -> None:
    """Measure the gap on the example with prices, two ratios and margins, and count the ratios that are at a limit."""
    example, runs, findings = phosplan.example("blending"), [], []
    bench.values_table()
    for draw in (0, *FRESH_DRAWS):
        case = _write_case(add_prices_ratios_and_margins(example, draw), bench.scratch / f"priced-{draw}")
        name, seeds = f"prices {draw}", bench.seeds[:1] if draw else bench.seeds
        runs.append(bench.values_row(name, bench.run("blending", case, limit, seeds)))
        if runs[-1].planned:
            findings.append((name, *_describe_ratios_and_margins(runs[-1].summaries[0]["tables"])))
    bench.section.table("Case", "Orders at the limit of CaO/P2O5", "Of MER", "The margins cost", "At most")
    for cells in findings:
        bench.section.row(*cells)
    bench.gap_target(f"Blending with prices, two ratios and margins in {limit} s", runs, 0.001)


def _describe_ratios_and_margins(files: dict[str, str]) -> list[object]:
    binding = pl.read_parquet(files["ratios"]).filter(pl.col("highest") > pl.col("max") * (1 - 1e-6))
    costs = pl.read_parquet(files["margin_cost"])["cost", "cost_at_most"].row(0)
    counts = [binding.filter(ratio_id=name).height for name in ("CaO/P2O5", "MER")]
    return [*counts, *("not found" if cost is None else WHOLE.format(cost) for cost in costs)]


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
