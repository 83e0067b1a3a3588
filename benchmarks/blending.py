"""Benchmarks the blending planner against the paper's MILP solved as one model. Both run on HiGHS."""

from pathlib import Path

import phosplan
from benchmarks.bench import EXAMPLES, FRESH_DRAWS, WHOLE, Bench
from benchmarks.blending_cases import Tables, randomise_ores, repeat_horizon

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


def _write_case(tables: Tables, folder: Path) -> Path:
    folder.mkdir()
    for name, frame in tables.items():
        frame.write_csv(folder / f"{name}.csv")
    return folder
