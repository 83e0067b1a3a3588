"""Lists the limits on ratios, the largest shares and the margins that can be relaxed.

Each but the margins can measure how far a plan goes beyond it. That is negative if the plan stays inside.
"""

from collections.abc import Iterator

import polars as pl

from phosplan.models.core.contract.relaxations import RelaxableLimit, RelaxedLimit
from phosplan.models.core.edits import change_row
from phosplan.models.core.tables import Case, Frames, Row
from phosplan.models.replanning.relaxations import column_limit

col = pl.col


def ratio_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a relaxable limit for each lowest and highest ratio of a product that is ordered."""
    charters = case.tables["ratio_charters"]
    for row in charters.join(case.tables["orders"], on="product_id", how="semi", maintain_order="left").to_dicts():
        if row["min"]:
            yield _ratio_limit(row, "min", -row["min"])
        if row["max"] is not None:
            yield _ratio_limit(row, "max", 4 * max(_typical_ratio(case, row["ratio_id"]), row["max"]))


def _typical_ratio(case: Case, ratio_id: str) -> float:
    """Return the median ratio of the materials that have one above 0, or 1 if none has.

    The highest would not do: one rock with next to no P2O5 would make the steps of a repair far too coarse.
    """
    terms = case.tables["ratio_terms"].filter(ratio_id=ratio_id).join(case.tables["assays"], on="component_id")
    part = col("factor") * col("value")
    sides = terms.group_by("ore_id").agg(
        above=part.filter(side="numerator").sum(), below=part.filter(side="denominator").sum()
    )
    positive = sides.filter(col("above") > 0, col("below") > 0)
    return float(positive.select((col("above") / col("below")).median().fill_null(1.0)).item())


def _ratio_limit(row: Row, side: str, max_change: float) -> RelaxableLimit:
    """Return the limit for the "min" or the "max" of a ratio. `max_change` is negative for a minimum."""
    extreme, sign = ("highest", 1) if side == "max" else ("lowest", -1)

    def excess(plan: Frames) -> float:
        orders = plan["schedule"].filter(product_id=row["product_id"])
        ratios = plan["ratios"].filter(ratio_id=row["ratio_id"]).join(orders, on="order_id", how="semi")
        return float(max(sign * (ratios[extreme].drop_nulls() - row[side]), default=-abs(max_change)))

    description = f"the {extreme} {row['ratio_id']} of {row['product_id']}"
    return column_limit(description, "ratio_charters", row, side, max_change, "", excess)


def share_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Return a relaxable limit for the largest share of each ore that has one."""

    def limit_of(ore: Row) -> RelaxableLimit:
        def excess(plan: Frames) -> float:
            return float(max(plan["blends"].filter(ore_id=ore["ore_id"])["percent"], default=0) / 100 - share)

        share = ore["max_share"]
        return column_limit(f"the largest share of {ore['ore_id']}", "ores", ore, "max_share", 1 - share, "", excess)

    return map(limit_of, case.tables["ores"].filter(col("max_share") < 1).to_dicts())


def margin_limits(case: Case) -> Iterator[RelaxableLimit]:
    """Yield a limit for each component that has margins, which narrows them all by whole percents."""

    def limit_of(component: str, assays: list[Row]) -> RelaxableLimit:
        description = f"the margins of the {component} assays"

        def relax(percent: int) -> RelaxedLimit:
            edits = [change_row("assays", row, margin=round(row["margin"] * (1 - percent / 100), 9)) for row in assays]
            return RelaxedLimit(f"Narrow {description} to {100 - percent} % of what they are", edits)

        return RelaxableLimit(description, 100, relax)

    for (component,), assays in (
        case.tables["assays"].filter(col("margin") > 0).partition_by("component_id", as_dict=True).items()
    ):
        yield limit_of(component, assays.to_dicts())
