"""Looks up for the check what it takes to change a line from one product to another."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from phosplan.models.core.tables import Row
from phosplan.models.lines.check.context import CheckContext

ProductChange = tuple[str, str, str]  # the line type, the product before and the product after
_PAIR = ["line_type", "from_product", "to_product"]


@dataclass(frozen=True)
class Changeover:
    """The working hours and the cost of a changeover, or the reason why it is not possible."""

    hours: float = 0.0
    cost: float = 0.0
    fault: str = ""  # ends a sentence, as in "is forbidden"; empty if the changeover is allowed


def look_up_changeovers(context: CheckContext, pairs: Iterable[ProductChange]) -> dict[ProductChange, Changeover]:
    """Return the changeover for each of these changes of product."""
    wanted = pl.DataFrame(list(set(pairs)), schema=dict.fromkeys(_PAIR, pl.String), orient="row")
    rows = context.changeovers.join(wanted, on=_PAIR, how="semi").to_dicts()
    listed = {tuple(row[column] for column in _PAIR): row for row in rows}
    return {pair: _resolve_changeover(context, pair, listed.get(pair)) for pair in wanted.rows()}


def _resolve_changeover(context: CheckContext, pair: ProductChange, listed: Row | None) -> Changeover:
    """Apply the first that exists of a ban, the products' `listed` row, the families' row and the default."""
    line_type, before, after = pair
    if before == after:
        return Changeover()
    bans = context.rows("forbidden_changeovers", from_product=before, to_product=after)
    if any(ban["line_type"] in (None, line_type) for ban in bans):
        return Changeover(fault="is forbidden")
    old, new = (context.row("products", product_id=product).get("family_id") for product in (before, after))
    if row := listed or context.row("family_changeovers", line_type=line_type, from_family=old, to_family=new):
        return Changeover(row["hours"], row["cost"])
    hours, cost = context.settings["default_changeover_hours"], context.settings["default_changeover_cost"]
    if hours is None and cost is None:
        return Changeover(fault="is in no table, and has no default")
    return Changeover(hours or 0.0, cost or 0.0)
