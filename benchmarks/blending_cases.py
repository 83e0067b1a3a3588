"""Makes synthetic blending cases from a base case."""

from datetime import date, timedelta

import numpy as np
import polars as pl

col = pl.col
Tables = dict[str, pl.DataFrame]

_P2O5_IN_BPL = 0.4576
_MINOR_ELEMENTS = ("Fe2O3", "Al2O3", "MgO")
_MARGINS = {"BPL": 0.15, "CO2": 0.05, "SiO2": 0.1, "MgO": 0.01, "Cd": 0.1, "CaO": 0.2, "Fe2O3": 0.01, "Al2O3": 0.01}
# The highest ratios, by product. They are a little below those of the plan that has no such limits.
_RATIO_LIMITS = {
    "CaO/P2O5": {"Tess": 1.565, "Stand": 1.565, "G10": 1.58, "Ycc1": 1.58, "Ycc2": 1.6},
    "MER": {"Tess": 0.033, "Stand": 0.031, "G10": 0.037, "Ycc1": 0.024, "Ycc2": 0.024},
}


def randomise_ores(tables: Tables, seed: int) -> Tables:
    """Return a case with the same orders and plant, and with randomly changed stocks, extraction and assays."""
    random = np.random.default_rng(seed)

    def scale_randomly(table: str, column: str, low: float, high: float) -> pl.Expr:
        return (col(column) * pl.Series(random.uniform(low, high, tables[table].height))).round()

    first, last = _horizon(tables)
    inventory = tables["inventory"].join(tables["ores"].select("ore_id", "site_id"), on="ore_id", maintain_order="left")
    # Opening stocks change places within a site, which keeps each site within its limits.
    shuffled = inventory["secondary_stock"].to_numpy().copy()
    for site in inventory["site_id"].unique(maintain_order=True):
        at_site = (inventory["site_id"] == site).to_numpy()
        shuffled[at_site] = random.permutation(shuffled[at_site])
    delays = pl.duration(days=pl.Series(random.integers(-5, 6, tables["extraction"].height)))
    # The main component varies by 1 %, and the impurities by 5 %.
    spread = pl.when(col("value").mean().over("component_id") > 40).then(0.01).otherwise(0.05)
    noise = pl.Series(random.normal(size=tables["assays"].height))
    return tables | {
        "inventory": tables["inventory"].with_columns(
            scale_randomly("inventory", "primary_stock", 0.6, 1.5), secondary_stock=pl.Series(shuffled)
        ),
        "extraction": tables["extraction"].with_columns(
            scale_randomly("extraction", "quantity", 0.6, 1.5), date=(col("date") + delays).clip(first, last)
        ),
        "assays": tables["assays"].with_columns((col("value") * (1 + spread * noise)).round(2)),
    }


def spoil_week(tables: Tables, seed: int) -> Tables:
    """Return a bad week, in which one order is overdue, one ore is overstocked, and a new order cannot be made.

    The new order is the last, and its product allows none of a component that every ore has.
    """
    random = np.random.default_rng(seed)
    orders, (first, _) = tables["orders"], _horizon(tables)
    is_linked = col("coproduct_of").is_not_null() | col("order_id").is_in(orders["coproduct_of"].drop_nulls().implode())
    single = orders.filter(~is_linked)
    overdue, copied = (single.row(int(index), named=True) for index in random.choice(single.height, 2, replace=False))
    is_overdue = col("order_id") == overdue["order_id"]
    new_id = pl.lit(orders.height + 1).cast(orders.schema["order_id"])
    impurity = tables["assays"].group_by("component_id").agg(col("value").min()).filter(col("value") > 0)
    charter = pl.DataFrame({"product_id": ["PURE"], "component_id": [impurity["component_id"].max()], "max": [0.0]})
    stocks = tables["inventory"].join(tables["ores"], on="ore_id").sort("secondary_stock", "ore_id")
    overstocked = stocks.row(-int(random.integers(1, 4)), named=True)

    def with_copy(name: str, key: str, **values: pl.Expr) -> pl.DataFrame:
        return pl.concat([tables[name], tables[name].filter(col(key) == copied[key]).with_columns(**values)])

    return tables | {
        "orders": with_copy("orders", "order_id", order_id=new_id, product_id=pl.lit("PURE")).with_columns(
            pl.when(~is_overdue).then("earliest_end"),
            latest_end=pl.when(is_overdue).then(pl.lit(first - timedelta(days=1))).otherwise("latest_end"),
        ),
        "durations": with_copy("durations", "order_id", order_id=new_id),
        "product_routings": with_copy("product_routings", "product_id", product_id=pl.lit("PURE")),
        "charters": pl.concat([tables["charters"], charter], how="diagonal_relaxed"),
        "ores": tables["ores"].with_columns(
            stock_max=pl.when(ore_id=overstocked["ore_id"])
            .then(overstocked["secondary_stock"] - 500)
            .otherwise("stock_max")
        ),
    }


def repeat_horizon(tables: Tables, times: int) -> Tables:
    """Return a case that is `times` as long, in which the orders, the extraction and the stops repeat.

    The opening stock is mined again ten days before each repeat.
    """
    first, last = _horizon(tables)
    length = last - first + timedelta(days=1)

    def repeat_table(name: str, dates: tuple[str, ...], ids: tuple[str, ...] = ()) -> pl.DataFrame:
        return pl.concat(
            tables[name].with_columns(*(col(c) + length * n for c in dates), *(col(c) + f"-{n + 1}" for c in ids))
            for n in range(times)
        )

    opening = col("primary_stock") + col("secondary_stock")
    mined_again = [
        tables["inventory"].select("ore_id", date=pl.lit(first + length * n - timedelta(days=10)), quantity=opening)
        for n in range(1, times)
    ]
    end = pl.when(name="horizon_end").then(pl.lit(str(last + length * (times - 1)))).otherwise("value")
    return tables | {
        "settings": tables["settings"].with_columns(value=end),
        "orders": repeat_table("orders", ("earliest_end", "latest_end"), ("order_id", "coproduct_of")),
        "durations": repeat_table("durations", (), ("order_id",)),
        "maintenance": repeat_table("maintenance", ("start", "end")),
        "extraction": pl.concat([repeat_table("extraction", ("date",)), *mined_again]),
    }


def set_for_every_ore(tables: Tables, **values: float) -> Tables:
    """Return a case in which all ores have these values, such as `min_lot=2000`."""
    return tables | {"ores": tables["ores"].with_columns(**{name: pl.lit(value) for name, value in values.items()})}


def tighten(tables: Tables) -> Tables:
    """Return a case with 15 % more tonnes in each order, and 30 % less room for each ore in the secondary stock."""
    return tables | {
        "orders": tables["orders"].with_columns((col("quantity") * 1.15).round()),
        "ores": tables["ores"].with_columns((col("stock_max") * 0.7).round()),
    }


def add_prices_ratios_and_margins(tables: Tables, seed: int) -> Tables:
    """Return the example with a price for each ore, limits on CaO/P2O5 and on the minor element ratio, and margins.

    The example has no CaO, Fe2O3 or Al2O3. Their assays are drawn from the grades that they go with in rock, and
    each routing changes them as it changes those. A richer ore costs more, give or take a tenth. The seed draws only
    the prices, so that the limits suit the assays.
    """
    assay_random, price_random = np.random.default_rng(1), np.random.default_rng([seed, 1])
    wide = tables["assays"].pivot("component_id", index="ore_id", values="value")

    def noise(spread: float, random: np.random.Generator = assay_random) -> pl.Series:
        return pl.Series(random.uniform(1 - spread, 1 + spread, wide.height))

    wide = wide.with_columns(
        CaO=((1.32 * _P2O5_IN_BPL * col("BPL") + 1.27 * col("CO2") - 1.39 * col("MgO")) * noise(0.02)).round(2),
        Fe2O3=(0.025 * col("SiO2") * noise(0.4)).round(2),
        Al2O3=(0.045 * col("SiO2") * noise(0.4)).round(2),
    )
    assays = wide.unpivot(index="ore_id", variable_name="component_id")
    prices = wide.select("ore_id", cost_per_tonne=(0.8 * (col("BPL") - 35) * noise(0.1, price_random)).round(2))
    added = pl.DataFrame({"new": ["CaO", "Fe2O3", "Al2O3"], "component_id": ["BPL", "SiO2", "SiO2"]})

    def with_added(name: str) -> pl.DataFrame:
        copies = tables[name].join(added, on="component_id", maintain_order="left")
        return pl.concat([tables[name], copies.with_columns(component_id="new").drop("new")])

    terms = [("CaO/P2O5", "CaO", "numerator", 1.0), *(("MER", each, "numerator", 1.0) for each in _MINOR_ELEMENTS)]
    terms += [(name, "BPL", "denominator", _P2O5_IN_BPL) for name in ("CaO/P2O5", "MER")]
    limits = [(product, name, None, most) for name, each in _RATIO_LIMITS.items() for product, most in each.items()]
    return tables | {
        **{name: with_added(name) for name in ("components", "distortions", "calcination_distortions")},
        "assays": assays.with_columns(margin=col("component_id").replace_strict(_MARGINS)),
        "ores": tables["ores"].drop("cost_per_tonne").join(prices, on="ore_id", maintain_order="left"),
        "ratio_terms": pl.DataFrame(terms, ["ratio_id", "component_id", "side", "factor"], orient="row"),
        "ratio_charters": pl.DataFrame(limits, ["product_id", "ratio_id", "min", "max"], orient="row"),
    }


def _horizon(tables: Tables) -> tuple[date, date]:
    """Return the first and the last day of a case."""
    settings = dict(tables["settings"].iter_rows())
    return date.fromisoformat(settings["horizon_start"]), date.fromisoformat(settings["horizon_end"])
