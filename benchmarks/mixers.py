"""Measures the mixers planner against the paper's method and against first come, first served."""

from pathlib import Path

import polars as pl

from benchmarks.bench import EXAMPLES, FRESH_DRAWS, PAPER_CASES, PERCENT, WHOLE, Bench, Runs, spread
from benchmarks.mixers_bound import most_loadable
from benchmarks.mixers_cases import write_yard

_BASELINES = {"paper": "The paper's method", "first_come": "First come"}


def _compare_with_baselines(
    bench: Bench, name: str, case: Path, limit: int, best_known: int | None = None, **settings: object
) -> tuple[Runs, list[Runs]]:
    """Run a case with the default method and both baselines, add a row to the table, and return the runs."""
    baselines = [bench.run("mixers", case, limit, [0], method=method, **settings) for method in _BASELINES]
    ours = bench.run("mixers", case, limit, **settings)
    return bench.values_row(name, ours, *baselines, best_known=best_known), baselines


def measure_paper_example(bench: Bench) -> None:
    """Measure the paper's example, with and without the cleaning cost, against the best known objectives."""
    case = PAPER_CASES / "mixers"
    bench.values_table(*_BASELINES.values())
    for name, weight, best in (("waiting + cleaning", 1, 430), ("waiting", 0, 200)):
        ours, _ = _compare_with_baselines(bench, name, case, 5, best, weight_cleaning=weight)
        bench.section.at_most(f"Mixers, the paper's example: {name} at most {{}} in 5 s", ours.worst, best, WHOLE)


def measure_day(bench: Bench) -> None:
    """Measure the shipped day of 40 trucks with no limit on a bay."""
    _measure_example(bench, "Mixers day", trucks_per_bay="")


def measure_bays(bench: Bench) -> None:
    """Measure the shipped day of 40 trucks with one truck per bay."""
    _measure_example(bench, "Mixers day, one truck per bay", trucks_per_bay="1")


def _measure_example(bench: Bench, title: str, trucks_per_bay: str) -> None:
    """Measure the shipped day against both baselines, and against a run of 120 s.

    The example sets a work limit. It is cleared here, so that the search runs on as for any other case.
    """
    case = EXAMPLES / "mixers"
    bench.values_table(*_BASELINES.values())
    ours, baselines = _compare_with_baselines(
        bench, "40 trucks", case, 10, work_limit="", trucks_per_bay=trucks_per_bay
    )
    longer = bench.run("mixers", case, 120, [0], work_limit="", trucks_per_bay=trucks_per_bay)
    bench.values_row("40 trucks", longer, "", "")
    bench.section.at_most(f"{title}: 10 s within {{}} of 120 s", ours.worst / longer.worst - 1, 0.02, PERCENT)
    better = min(runs.best for runs in baselines)
    measured = f"{WHOLE.format(ours.worst)} against {WHOLE.format(better)}"
    bench.section.target(f"{title}: ahead of both baselines", measured, ours.worst < better)


def measure_proofs(bench: Bench) -> None:
    """Measure the proof of the paper's example, and the gap on the shipped day with and without its limit on bays."""
    bench.values_table()
    paper = bench.values_row("the paper's example", bench.run("mixers", PAPER_CASES / "mixers", 10), best_known=430)
    bench.section.target(
        "Mixers, the paper's example: 430 proven in 10 s", str(paper), paper.proven and paper.worst == 430
    )
    for name, trucks_per_bay in (("no limit on a bay", ""), ("one truck per bay", "1")):
        runs = bench.run("mixers", EXAMPLES / "mixers", 30, work_limit="", trucks_per_bay=trucks_per_bay)
        bench.values_row(f"the day, {name}", runs)
        for most in (0.15, 0.05):
            bench.gap_target(f"Mixers day, {name}, in 30 s", [runs], most)


def measure_other_yards(bench: Bench) -> None:
    """Measure three synthetic yards of 40 to 400 trucks against both baselines, and the memory that they take."""
    first, second, third = FRESH_DRAWS
    yards = {
        "40 trucks, arriving": write_yard(bench.scratch / "arriving", first, arriving=True),
        "400 trucks, 6 mixers": write_yard(bench.scratch / "long", second, 400),
        "400 trucks, 24 mixers, arriving": write_yard(bench.scratch / "wide", third, 400, 24, arriving=True),
    }
    bench.values_table(*_BASELINES.values())
    runs = [_compare_with_baselines(bench, name, case, 10)[0] for name, case in yards.items()]
    bench.memory_target("Mixers, 400 trucks", runs)


def measure_bad_week(bench: Bench) -> None:
    """Measure what `best_effort` loads in 10 s in synthetic yards with too much demand, against an upper bound."""
    cases = {given.name: given} if (given := bench.given_case("mixers-bad-week")) else {}
    cases["A fresh bad week"] = write_yard(bench.scratch / "bad-week", FRESH_DRAWS[0], overload=4)
    bench.section.table("Case", "Limit", "Seeds", "Ordered", "Loaded", "Upper bound", "First come", "Objective")
    for name, case in cases.items():
        ours = bench.run("mixers", case, 10, best_effort="true")
        first_come = bench.run("mixers", case, 10, [0], best_effort="true", method="first_come")
        loaded, most = _loaded_quantities(ours), most_loadable(case)
        ordered = float(pl.read_csv(case / "orders.csv")["quantity"].sum())
        figures = (spread(each) for each in ([ordered], loaded, [most], _loaded_quantities(first_come)))
        bench.section.row(name, "10 s", len(loaded), *figures, ours)
        aim = f"Mixers, {name[0].lower()}{name[1:]}: in 10 s, loads within {{}} of the upper bound"
        bench.section.at_most(aim, 1 - min(loaded) / most, 0.015, PERCENT)


def _loaded_quantities(runs: Runs) -> list[float]:
    """Return the quantity that each run loads, which is 0 if it has no plan."""
    paths = (summary["tables"].get("order_status") for summary in runs.summaries)
    return [float(pl.read_parquet(path).filter(status="on_time")["quantity"].sum()) if path else 0.0 for path in paths]
