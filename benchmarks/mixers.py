"""Measures the mixers planner through its command line, beside its baselines, and prints Markdown tables."""

from pathlib import Path

from benchmarks.measure import COLUMNS, SEEDS, local_run, print_heading, print_run, run_parts, summary_of
from benchmarks.mixers_cases import write_yard
from tests import yard

EXAMPLE = Path(__file__).parents[1] / "examples" / "mixers"


def _run(name: str, case: Path, scratch: Path, method: str, limit: int, seed: int = 0, **settings: object) -> None:
    """The example sets a work limit. Here it runs on, as any other case would."""
    command = local_run("mixers", case, scratch, limit, seed, method=method, work_limit="", **settings)
    print_run(name, f"auto, seed {seed}" if method == "auto" else method, limit, command)


def the_paper(_: Path | None, scratch: Path) -> None:
    print_heading("The paper's example", *COLUMNS)
    case = yard.write(scratch / "paper", **yard.PAPER)
    for name, weight in (("waiting + cleaning", 1), ("waiting", 0)):
        for seed in SEEDS:
            _run(name, case, scratch, "auto", 5, seed, weight_cleaning=weight)
        _run(name, case, scratch, "paper", 5, weight_cleaning=weight)


def the_day(_: Path | None, scratch: Path) -> None:
    print_heading("The example day", *COLUMNS)
    for seed in SEEDS:
        _run("40 trucks", EXAMPLE, scratch, "auto", 10, seed)
    for method, limit in (("auto", 120), ("paper", 10), ("first_come", 10)):
        _run("40 trucks", EXAMPLE, scratch, method, limit)


def other_yards(_: Path | None, scratch: Path) -> None:
    print_heading("Other yards", *COLUMNS)
    yards = {
        "40 trucks, arriving": write_yard(scratch / "arriving", 101, arriving=True),
        "400 trucks, 6 mixers": write_yard(scratch / "long", 102, 400),
        "400 trucks, 24 mixers, arriving": write_yard(scratch / "wide", 103, 400, 24, arriving=True),
    }
    for name, case in yards.items():
        for method, limit in (("auto", 10), ("paper", 10), ("first_come", 10)):
            _run(name, case, scratch, method, limit)


def _compile(scratch: Path) -> None:
    for method in ("auto", "paper"):
        summary_of(local_run("mixers", EXAMPLE, scratch, 1, method=method))


if __name__ == "__main__":
    run_parts({"paper": the_paper, "day": the_day, "other": other_yards}, _compile)
