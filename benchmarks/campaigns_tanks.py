"""Gives the intermediates of a network tanks that are too small for its usual plan, and plans it again."""

import shutil
from pathlib import Path
from random import Random

import polars as pl

col = pl.col

# A tank that binds holds this share of the peak of the plan without tanks.
_BINDING_SHARE = 0.6


def size_tanks(case: Path, stocks: pl.DataFrame, seed: int) -> pl.DataFrame:
    """Return each intermediate's item_id, `peak` and `capacity`, given the stocks of a plan without tanks.

    A random third get 60 % of their peak, and the others their peak. None gets less than `_least_capacities`.
    """
    peaks = stocks.group_by("item_id").agg(peak=col("quantity").max())
    tanks = _least_capacities(case).join(peaks, on="item_id", how="left").fill_null(0).sort("item_id")
    able = tanks.filter(_BINDING_SHARE * col("peak") >= col("least"))["item_id"].to_list()
    binding = Random(seed).sample(able, min(-(-tanks.height // 3), len(able)))
    share = pl.when(col("item_id").is_in(binding)).then(_BINDING_SHARE).otherwise(1.0)
    return tanks.select("item_id", "peak", capacity=pl.max_horizontal(share * col("peak"), "least").ceil())


def _least_capacities(case: Path) -> pl.DataFrame:
    """Return what each intermediate's tank must hold: any one batch or order, and all that is given of it."""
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
    every = _quantities(given, flows, orders.rename({"product_id": "item_id"}))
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
