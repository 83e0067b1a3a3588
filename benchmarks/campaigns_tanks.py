"""Gives the intermediates of a network tanks that are too small for its usual plan, and plans it again."""

import shutil
from pathlib import Path
from random import Random

import polars as pl

from benchmarks.bench import SECONDS, WHOLE, Bench
from benchmarks.campaigns import network_case

col = pl.col

# A tank that binds holds this share of the peak of the plan without tanks.
_BINDING_SHARE = 0.6
_LIMIT = 120


def measure_tanks(bench: Bench) -> None:
    """Plan the full-size network with tanks on all its intermediates, once for a first plan and once in full."""
    section, case = bench.section, network_case(bench)
    unlimited = bench.run("campaigns", case, 120, [0], method="due_date")
    tanks = size_tanks(case, pl.read_parquet(unlimited.summaries[0]["tables"]["stocks"]), seed=0)
    limited = write_with_tanks(case, tanks, bench.scratch / "tanks")
    first = bench.run("campaigns", limited, 120, [0], method="due_date")
    full = bench.run("campaigns", limited, _LIMIT, bench.seeds[:1])
    label = f"{tanks.height}, of which {tanks.filter(col('capacity') < col('peak')).height} bind"
    section.table("Tanks", "Method", "Limit", "Value", "Campaigns", "Late", "Not served", "Solve", "Whole run")
    for runs in (first, full):
        if not runs.planned:
            raise RuntimeError(f"campaigns on {case.name} with tanks: {runs.summaries[0]['message']}")
        summary = runs.summaries[0]
        schedule, orders = (pl.read_parquet(summary["tables"][table]) for table in ("schedule", "order_status"))
        late, unserved = (orders.filter(status=status).height for status in ("late", "unserved"))
        seconds = (SECONDS.format(summary[key]) for key in ("solve_seconds", "seconds"))
        section.row(label, runs.method, f"{runs.limit} s", runs, schedule.height, late, unserved, *seconds)
    aim = "Campaigns network with tanks: a first plan checked and published in at most {}"
    section.at_most(aim, max(first.each("seconds")), 15, SECONDS)
    section.at_most(f"Campaigns network with tanks: {{}} orders not served, in {_LIMIT} s", unserved, 0, WHOLE)


def size_tanks(case: Path, stocks: pl.DataFrame, seed: int) -> pl.DataFrame:
    """Return each intermediate's item_id, `peak` and `capacity`, given the stocks of a plan without tanks.

    A random third get 60 % of their peak, and the others their peak. None gets less than `_least_capacities`,
    nor than that plan leaves over at the end, as of a co-product.
    """
    peaks = stocks.group_by("item_id").agg(peak=col("quantity").max(), closing=col("quantity").sort_by("time").last())
    tanks = _least_capacities(case).join(peaks, on="item_id", how="left").fill_null(0).sort("item_id")
    tanks = tanks.with_columns(least=pl.max_horizontal("least", "closing"))
    able = tanks.filter(_BINDING_SHARE * col("peak") >= col("least"))["item_id"].to_list()
    binding = Random(seed).sample(able, min(-(-tanks.height // 3), len(able)))
    share = pl.when(col("item_id").is_in(binding)).then(_BINDING_SHARE).otherwise(1.0)
    return tanks.select("item_id", "peak", capacity=pl.max_horizontal(share * col("peak"), "least").ceil())


def _least_capacities(case: Path) -> pl.DataFrame:
    """Return what each intermediate's tank must hold: any batch or order, the shortest campaign, and what is given."""
    names = ("recipes", "routings", "orders", "inventory", "movements", "fixed_campaigns")
    recipes, routings, orders, opening, moves, fixed = (
        pl.read_csv(case / f"{name}.csv", infer_schema_length=None) for name in names
    )
    flows = recipes.join(routings, on="process_id").with_columns(
        item_id="product_id", quantity=col("batch_size") * col("fraction")
    )
    yields = (
        flows.filter(direction="output").join(fixed, on="routing_id").with_columns(col("quantity") * col("batches"))
    )
    given = _quantities(opening, moves.filter(col("quantity") > 0), yields).group_by("item_id").sum()
    intermediates = recipes.filter(col("direction").n_unique().over("product_id") == 2)["product_id"].implode()
    shortest = flows.filter(direction="output").group_by("item_id").agg((col("quantity") * col("min_batches")).min())
    every = _quantities(given, shortest, flows, orders.rename({"product_id": "item_id"}))
    return every.filter(col("item_id").is_in(intermediates)).group_by("item_id").agg(least=col("quantity").max())


def _quantities(*frames: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(each.select("item_id", col("quantity").cast(pl.Float64)) for each in frames)


def write_with_tanks(case: Path, tanks: pl.DataFrame, folder: Path) -> Path:
    """Copy a case into a folder, give it these capacities, and return the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in case.glob("*.csv"):
        shutil.copyfile(file, folder / file.name)
    opening = pl.read_csv(case / "inventory.csv", infer_schema_length=None)
    limited = opening.join(tanks["item_id", "capacity"], on="item_id", how="full", coalesce=True)
    limited.with_columns(col("quantity").fill_null(0)).write_csv(folder / "inventory.csv")
    return folder
