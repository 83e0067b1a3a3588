"""Follows an order or a campaign through the network, by the pegging and the recipes."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from phosplan.models.core.contract.display import OrderTrace
from phosplan.models.core.contract.draft import WorkItem
from phosplan.models.core.tables import Case, Row

col = pl.col

_MOST_RECIPE_ROWS = 300


class BillOfMaterials:
    """Holds how much of each input one unit of each product takes, by the case's recipes."""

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

    def explode(self, product: str, quantity: float = 1.0, level: int = 0) -> Iterator[Row]:
        """Yield the product and its inputs at every level, depth first, each with the quantity that is needed."""
        yield {"level": level, "item": product, "quantity": quantity}
        for item, share in self._inputs[product]:
            yield from self.explode(item, quantity * share, level + 1)

    def upstream_items(self, product: str) -> set[str]:
        """Return all the items that go into a product, directly or through intermediates."""
        found, waiting = set[str](), [product]
        while waiting:
            new = {item for item, _ in self._inputs[waiting.pop()]} - found
            found |= new
            waiting += new
        return found


def trace_order_or_campaign(
    case: Case, pegging: pl.DataFrame, order: str | None, campaign: WorkItem | None
) -> OrderTrace:
    """Return the related campaigns, the bill of materials and the orders served, for an order or else a campaign."""
    recipes = BillOfMaterials(case)
    if campaign is None:
        related, products = pegging.filter(order_id=order), case.tables["orders"].filter(order_id=order)["product_id"]
        if products.is_empty():
            return OrderTrace()
        product, direction = products.item(), pl.when(level=0).then(pl.lit("own")).otherwise(pl.lit("upstream"))
    else:
        product, served = campaign.product, pegging.filter(campaign_id=campaign.id)
        related = pegging.join(served, on="order_id", how="semi")
        users = [
            each
            for each in related["product_id"].unique()
            if not recipes.upstream_items(each).isdisjoint(served["product_id"])
        ]
        direction = (
            pl.when(campaign_id=campaign.id)
            .then(pl.lit("own"))
            .when(col("product_id").is_in(list(recipes.upstream_items(product))))
            .then(pl.lit("upstream"))
            .when(col("product_id").is_in(users))
            .then(pl.lit("downstream"))
        )
    links = (
        related.group_by(work="campaign_id", product="product_id", direction=direction)
        .agg(col("level").max(), col("quantity").sum())
        .drop_nulls("direction")
        .sort("level", "product", "work")
    )
    recipe_rows = [row for row, _ in zip(recipes.explode(product), range(_MOST_RECIPE_ROWS), strict=False)]
    return OrderTrace(
        links.to_dicts(), recipe_rows, [order] if order else related["order_id"].unique().sort().to_list()
    )
