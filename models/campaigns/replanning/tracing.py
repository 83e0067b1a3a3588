"""Follows an order or a campaign through the network, by the pegging and the recipes."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from phosplan.models.core.contract.display import OrderTrace
from phosplan.models.core.contract.draft import WorkItem
from phosplan.models.core.tables import Case, Row

col = pl.col

_MOST_LINES = 300


class Recipes:
    def __init__(self, case: Case) -> None:
        recipes = case.tables["recipes"].sort("product_id")
        made = recipes.filter(direction="output").join(
            recipes.filter(direction="input"), on="process_id", maintain_order="left_right"
        )
        self._inputs = defaultdict[str, list[tuple[str, float]]](list)
        for product, item, share in made.select(
            "product_id", "product_id_right", col("fraction_right") / col("fraction")
        ).rows():
            self._inputs[product].append((item, share))

    def exploded(self, product: str, quantity: float = 1.0, level: int = 0) -> Iterator[Row]:
        yield {"level": level, "item": product, "quantity": quantity}
        for item, share in self._inputs[product]:
            yield from self.exploded(item, quantity * share, level + 1)

    def behind(self, product: str) -> set[str]:
        found, waiting = set[str](), [product]
        while waiting:
            new = {item for item, _ in self._inputs[waiting.pop()]} - found
            found |= new
            waiting += new
        return found


def trace(case: Case, pegging: pl.DataFrame, order: str | None, piece: WorkItem | None) -> OrderTrace:
    recipes = Recipes(case)
    if piece is None:
        own, products = pegging.filter(order_id=order), case.tables["orders"].filter(order_id=order)["product_id"]
        if products.is_empty():
            return OrderTrace()
        product, direction = products.item(), pl.when(level=0).then(pl.lit("own")).otherwise(pl.lit("upstream"))
    else:
        product, served = piece.product, pegging.filter(campaign_id=piece.id)
        own = pegging.join(served, on="order_id", how="semi")
        users = [
            each for each in own["product_id"].unique() if not recipes.behind(each).isdisjoint(served["product_id"])
        ]
        direction = (
            pl.when(campaign_id=piece.id)
            .then(pl.lit("own"))
            .when(col("product_id").is_in(list(recipes.behind(product))))
            .then(pl.lit("upstream"))
            .when(col("product_id").is_in(users))
            .then(pl.lit("downstream"))
        )
    links = (
        own.group_by(work="campaign_id", product="product_id", direction=direction)
        .agg(col("level").max(), col("quantity").sum())
        .drop_nulls("direction")
        .sort("level", "product", "work")
    )
    lines = [row for row, _ in zip(recipes.exploded(product), range(_MOST_LINES), strict=False)]
    return OrderTrace(links.to_dicts(), lines, [order] if order else own["order_id"].unique().sort().to_list())
