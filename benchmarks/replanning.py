"""Explanations, promises and rolls at plant size. Each conflict is planted in a shipped example."""

import statistics
import time
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from random import Random
from typing import NamedTuple

import polars as pl

import phosplan
from benchmarks.bench import Bench
from benchmarks.campaigns import network_case
from benchmarks.lines import large_plant
from benchmarks.measure import PHOSPLAN, measure_json_command
from phosplan.models.core.tables import Case
from phosplan.models.registry import get_planner
from phosplan.tasks.replanning.promising import load_promiser
from phosplan.tasks.stored_runs import latest_run

col = pl.col
Tables = dict[str, pl.DataFrame]
_OPTIONS = {"solver": "highs", "time_limit": 20}


def _set(table: str, where: pl.Expr, **values: pl.Expr) -> Callable[[Tables], Tables]:
    changed = {name: pl.when(where).then(value).otherwise(name) for name, value in values.items()}
    return lambda tables: tables | {table: tables[table].with_columns(**changed)}


def _closing(orders: list[str], latest_end: pl.Expr) -> Callable[[Tables], Tables]:
    return _set("orders", col("order_id").is_in(orders), latest_end=latest_end, earliest_end=pl.lit(None))


_ACID, _CADMIUM = col("item_id") == "phosphoric_acid", (col("product_id") == "G10") & (col("component_id") == "Cd")
_WITHDRAWAL = {
    "item_id": pl.lit("INT1-010"),
    "time": pl.datetime(2027, 1, 5, time_zone="UTC"),
    "quantity": pl.lit(-90_000.0),
}
CONFLICTS = (
    ("lines", "two windows close early", _closing(["00004504", "00004509"], col("latest_end") - timedelta(hours=150))),
    ("lines", "8 % less acid", _set("movements", _ACID, quantity=col("quantity") * 0.92)),
    ("blending", "too low a limit on Cd", _set("charters", _CADMIUM, max=pl.lit(3.0))),
    ("blending", "a window closes early", _closing(["4"], col("earliest_end").min() - timedelta(days=3))),
    (
        "mixers",
        "a day of three hours",
        _set("settings", col("name") == "horizon_end", value=pl.lit("2027-01-04 09:00")),
    ),
    ("campaigns", "a withdrawal that nothing covers", _set("movements", pl.int_range(pl.len()) == 0, **_WITHDRAWAL)),
)


def measure_explanations(bench: Bench) -> None:
    """Measure how long `explain` takes on each conflict, and whether it finds a repair."""
    bench.section.table("Planner", "Conflict", "Verdict", "Offers", "The first", "Time")
    seconds, offered = [], []
    for number, (planner, conflict, plant) in enumerate(CONFLICTS):
        out = bench.scratch / f"explained-{number}"
        phosplan.plan(planner, plant(phosplan.example(planner)), out=out, solver="highs", time_limit=10)
        summary = measure_json_command(
            [*PHOSPLAN, "explain", planner, "--out", str(out), "--solver", "highs", "--json"]
        )
        first = " ".join(row["change"] for row in summary["repairs"] if row["offer"] == 1)
        offered.append(len({row["offer"] for row in summary["repairs"]}))
        seconds.append(summary["seconds"])
        bench.section.row(planner, conflict, summary["status"], offered[-1], first, f"{seconds[-1]:.0f} s")
    measured = f"{sum(map(bool, offered))} of {len(offered)}, in at most {max(seconds):.0f} s"
    bench.section.target("A repair for each conflict, in 60 s", measured, all(offered) and max(seconds) <= 60)


class _Case(NamedTuple):
    planner: str
    name: str
    source: Tables | Path
    largest_request: int
    requests: int
    promise_seconds: int


def _full_size(bench: Bench) -> list[_Case]:
    return [
        _Case("lines", "example", phosplan.example("lines"), 6000, 30, 5),
        _Case("lines", "ten times the size", large_plant(bench), 6000, 30, 5),
        _Case("campaigns", "network", network_case(bench), 30_000, 30, 5),
        _Case("blending", "example", phosplan.example("blending"), 15_000, 4, 30),
    ]


def _planned(bench: Bench, case: _Case) -> Path:
    """Plan a case, and return the output folder whose latest run that is."""
    out = bench.scratch / f"{case.planner} {case.name}"
    phosplan.plan(case.planner, case.source, out=out, **_OPTIONS)
    return out


def measure_promises(bench: Bench) -> None:
    """Measure the answers to random enquiries against a plan of each full-size case."""
    bench.section.table("Planner", "Case", "Loading", "On time / later / no", "Median", "Slowest")
    for case in _full_size(bench):
        out, random, seconds, answers = _planned(bench, case), Random(0), [], []
        started = time.monotonic()
        run, _ = load_promiser(latest_run(out, case.planner))
        loading, settings = time.monotonic() - started, run.case.settings
        start, length = settings["horizon_start"], settings["horizon_end"] - settings["horizon_start"]
        for _ in range(case.requests):
            product = random.choice(run.case.tables["orders"]["product_id"].to_list())
            due = start + length * random.random() ** 2
            quantity, started = random.randint(case.largest_request // 10, case.largest_request), time.monotonic()
            answers.append(phosplan.promise(case.planner, product, quantity, due, out=out, now=start))
            seconds.append(time.monotonic() - started)
        on_time, never = sum(each.on_time for each in answers), sum(each.time is None for each in answers)
        times = (f"{each:.2f} s" for each in (statistics.median(seconds), max(seconds)))
        counts = f"{on_time} / {case.requests - on_time - never} / {never}"
        bench.section.row(case.planner, case.name, f"{loading:.1f} s", counts, *times)
        aim = f"A promise, {case.planner}, {case.name}: at most {{}}"
        bench.section.at_most(aim, max(seconds), case.promise_seconds, "{:.2f} s")
        if (case.planner, case.name) == ("lines", "example"):
            _measure_promise_that_needs_replanning(bench, out, case.promise_seconds)


def _measure_promise_that_needs_replanning(bench: Bench, out: Path, most_seconds: float) -> None:
    """Ask the lines example for an order that fits only if other lots change places."""
    started = time.monotonic()
    answer = phosplan.promise("lines", "NPS-3", 6000, "2027-01-08 00:00", out=out, now="2027-01-04 00:00")
    seconds = time.monotonic() - started
    bench.section.target(
        f"6,000 t of NPS-3 by 8 January on the lines example: yes, in {most_seconds} s",
        f"{'yes' if answer.on_time else 'no'}, in {seconds:.1f} s",
        answer.on_time and seconds <= most_seconds,
    )


def _with_another_order(case: _Case, export: Case) -> Tables:
    """Return the tables with a small order like the last, which is due when the export's horizon ends."""
    orders, due = (
        export.tables["orders"],
        {get_planner(case.planner).replanner.due_column: export.settings["horizon_end"]},
    )
    new = {"orders": orders.tail(1).with_columns(quantity=case.largest_request / 10, **due)}
    if case.planner == "blending":
        new["orders"] = new["orders"].with_columns(coproduct_of=None)
        new["durations"] = export.tables["durations"].filter(order_id=orders["order_id"][-1])
    return {
        name: pl.concat([export.tables[name], rows.with_columns(order_id=pl.lit("new"))], how="vertical_relaxed")
        for name, rows in new.items()
    }


def measure_rolls(bench: Bench) -> None:
    """Roll each case for three weeks with the same export, then once more with a new order, and count what moves."""
    bench.section.table("Planner", "Case", "Moved in three weeks", "Slowest", "With a new order", "Time")
    unchanged, changed = [], []
    for case in _full_size(bench):
        out, moved, seconds = _planned(bench, case), [], []
        export = latest_run(out, case.planner).case
        start = export.settings["horizon_start"]
        for week, changes in ((1, {}), (2, {}), (3, {}), (3, _with_another_order(case, export))):
            started, day = time.monotonic(), date(start.year, start.month, start.day) + timedelta(weeks=week)
            tables = export.tables | changes
            result = phosplan.roll(case.planner, tables, settings=export.settings, out=out, date=day, **_OPTIONS)
            seconds.append(time.monotonic() - started)
            found = pl.read_parquet(result.folder / "changes.parquet").filter(col("change").is_in(["moved", "dropped"]))
            moved.append(found.height if result.tables else "no plan")
        times = (f"{max(seconds[:3]):.0f} s", moved[3], f"{seconds[3]:.0f} s")
        bench.section.row(case.planner, case.name, ", ".join(map(str, moved[:3])), *times)
        unchanged += [each == 0 for each in moved[:3]]
        changed.append(moved[3] != "no plan")
    for aim, met in (("with unchanged input, nothing moves", unchanged), ("a new order gets a plan in 20 s", changed)):
        bench.section.target(f"Rolling forward: {aim}", f"{sum(met)} of {len(met)}", all(met))
