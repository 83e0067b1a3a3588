"""What it takes to change from one product to another."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from phosplan.models.core.tables import Row
from phosplan.models.lines.check.context import Books

Pair = tuple[str, str, str]
_PAIR = ["line_type", "from_product", "to_product"]


@dataclass(frozen=True)
class Changeover:
    hours: float = 0.0
    cost: float = 0.0
    fault: str = ""  # why it cannot be done


def changeovers_of(books: Books, pairs: Iterable[Pair]) -> dict[Pair, Changeover]:
    wanted = pl.DataFrame(list(set(pairs)), schema=dict.fromkeys(_PAIR, pl.String), orient="row")
    rows = books.changeovers.join(wanted, on=_PAIR, how="semi").to_dicts()
    listed = {tuple(row[column] for column in _PAIR): row for row in rows}
    return {pair: _changeover(books, pair, listed.get(pair)) for pair in wanted.rows()}


def _changeover(books: Books, pair: Pair, listed: Row | None) -> Changeover:
    line_type, before, after = pair
    if before == after:
        return Changeover()
    bans = books.rows("forbidden_changeovers", from_product=before, to_product=after)
    if any(ban["line_type"] in (None, line_type) for ban in bans):
        return Changeover(fault="is forbidden")
    old, new = (books.row("products", product_id=product).get("family_id") for product in (before, after))
    if row := listed or books.row("family_changeovers", line_type=line_type, from_family=old, to_family=new):
        return Changeover(row["hours"], row["cost"])
    hours, cost = books.settings["default_changeover_hours"], books.settings["default_changeover_cost"]
    if hours is None and cost is None:
        return Changeover(fault="is in no table, and has no default")
    return Changeover(hours or 0.0, cost or 0.0)
