"""Explanations, promises and rolls at plant size. Each conflict is planted in a shipped example."""

import os
import shutil
import statistics
import time
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from random import Random

import polars as pl

import phosplan
from benchmarks import campaigns_cases, lines_cases
from benchmarks.measure import PHOSPLAN, measure, print_heading, print_row, run_parts, summary_of
from phosplan.models.registry import get_planner
from phosplan.tasks.replanning.promising import loaded
from phosplan.tasks.stored import latest_run

col = pl.col
Tables = dict[str, pl.DataFrame]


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


def explanations(_: Path | None, scratch: Path) -> None:
    print_heading("Explanations", "Planner", "Conflict", "Verdict", "Offers", "The first", "Time")
    for number, (planner, conflict, plant) in enumerate(CONFLICTS):
        out = scratch / f"explained-{number}"
        phosplan.plan(planner, plant(phosplan.example(planner)), out=out, solver="highs", time_limit=10)
        started = time.monotonic()
        summary = summary_of([*PHOSPLAN, "explain", planner, "--out", str(out), "--solver", "highs", "--json"])
        first = " ".join(row["change"] for row in summary["repairs"] if row["offer"] == 1)
        offers = len({row["offer"] for row in summary["repairs"]})
        print_row(planner, conflict, summary["status"], offers, first, f"{time.monotonic() - started:.0f} s")


def _full_size(data: Path | None, scratch: Path) -> list[tuple[str, str, object, float, int]]:
    """The planner, the case's name, the case, the largest request and the number of requests."""
    if data:
        large, network = (data / "cases" / name for name in ("lines-plant-x10", "campaigns-network"))
    else:
        large, network = (
            lines_cases.write_plant(scratch / "x10", 101, 10),
            campaigns_cases.write_network(scratch / "network", 1),
        )
    return [
        ("lines", "example", phosplan.example("lines"), 6000, 30),
        ("lines", "ten times the size", large, 6000, 30),
        ("campaigns", "network", network, 30_000, 30),
        ("blending", "example", phosplan.example("blending"), 15_000, 4),
    ]


def promises(data: Path | None, scratch: Path) -> None:
    print_heading("Promises", "Planner", "Case", "Loading", "On time / later / no", "Median", "Slowest")
    for planner, name, case, most, count in _full_size(data, scratch):
        out, random, seconds, answers = scratch / "promised", Random(0), [], []
        phosplan.plan(planner, case, out=out, solver="highs", time_limit=20)
        started = time.monotonic()
        run, _ = loaded(latest_run(out, planner))
        loading, settings = time.monotonic() - started, run.case.settings
        start, length = settings["horizon_start"], settings["horizon_end"] - settings["horizon_start"]
        for _ in range(count):
            product, due = (
                random.choice(run.case.tables["orders"]["product_id"].to_list()),
                start + length * random.random() ** 2,
            )
            started = time.monotonic()
            answers.append(
                phosplan.promise(planner, product, random.randint(most // 10, most), due, out=out, now=start)
            )
            seconds.append(time.monotonic() - started)
        on_time, never = sum(each.on_time for each in answers), sum(each.time is None for each in answers)
        times = (f"{each:.2f} s" for each in (statistics.median(seconds), max(seconds)))
        print_row(planner, name, f"{loading:.1f} s", f"{on_time} / {count - on_time - never} / {never}", *times)
        shutil.rmtree(out)


def rolls(data: Path | None, scratch: Path) -> None:
    """Three weeks with the same export, and then one with a further order."""
    print_heading("Rolling forward", "Planner", "Case", "Moved in three weeks", "Slowest", "With a new order", "Time")
    for planner, name, case, most, _ in _full_size(data, scratch):
        out, options, moved, seconds = scratch / "rolled", {"solver": "highs", "time_limit": 20}, [], []
        phosplan.plan(planner, case, out=out, **options)
        export = latest_run(out, planner).case
        orders, start = export.tables["orders"], export.settings["horizon_start"]
        due = {get_planner(planner).replanner.due: export.settings["horizon_end"]}
        copied = orders["order_id"][-1]
        new = orders.tail(1).with_columns(order_id=pl.lit("new"), quantity=most / 10, **due)
        more = {
            "orders": pl.concat(
                [orders, new.with_columns(coproduct_of=None) if planner == "blending" else new], how="vertical_relaxed"
            )
        }
        if planner == "blending":
            durations = export.tables["durations"]
            more["durations"] = pl.concat(
                [durations, durations.filter(order_id=copied).with_columns(order_id=pl.lit("new"))]
            )
        for week, changes in ((1, {}), (2, {}), (3, {}), (3, more)):
            started, day = time.monotonic(), date(start.year, start.month, start.day) + timedelta(weeks=week)
            result = phosplan.roll(
                planner, export.tables | changes, settings=export.settings, out=out, date=day, **options
            )
            seconds.append(time.monotonic() - started)
            found = pl.read_parquet(result.folder / "changes.parquet").filter(col("change").is_in(["moved", "dropped"]))
            moved.append(found.height if result.tables else result.status)
        print_row(
            planner, name, ", ".join(map(str, moved[:3])), f"{max(seconds[:3]):.0f} s", moved[3], f"{seconds[3]:.0f} s"
        )
        shutil.rmtree(out)


def demo(_: Path | None, scratch: Path) -> None:
    """As after an installation: nothing is compiled, and Prefect has no database."""
    fresh = {"NUMBA_CACHE_DIR": str(scratch / "cache"), "PREFECT_HOME": str(scratch / "prefect")}
    run = measure([*PHOSPLAN, "demo", "--out", str(scratch / "demo")], os.environ | fresh)
    print(f"\nThe demo: {run.seconds:.0f} s, {run.megabytes:,.0f} MB.")


if __name__ == "__main__":
    run_parts({"explanations": explanations, "promises": promises, "rolls": rolls, "demo": demo}, lambda _: None)
