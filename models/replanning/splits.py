"""Keeps the parts of an order that was split in phosplan equal to what a newer export has of that order.

Say 10 t of an order for 40 t were split off. If the export now has 50 t, the parts become 40 t and 10 t. If it has
6 t, they become 0 t and 6 t. If it has closed the order, both go.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, islice

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.rollover import OrderKey
from phosplan.models.core.edits import Edit, row_key, with_rows, with_tables
from phosplan.models.core.tables import Case, Row
from phosplan.models.core.views import format_amount, list_names
from phosplan.models.replanning.order_book import QUANTITY_TOLERANCE, orders_by_key
from phosplan.models.replanning.order_edits import id_column

_MOST_COMBINATIONS = 100_000


@dataclass(frozen=True)
class _Split:
    """The rows of `orders` before and after a split."""

    whole: Row
    rest: Row
    parts: Sequence[Row]


def rebase_splits(
    planner: Planner, case: Case, edits: Sequence[Edit], listed: Collection[OrderKey]
) -> tuple[list[Edit], list[str]]:
    """Return the edits with each split made anew if `case` has changed its order, and a sentence on each of those.

    `case` has the export's open orders, and `listed` all its orders. A part that it lists is its own from then on.
    """
    table, orders = planner.tables["orders"], orders_by_key(planner, case)
    rebased, notes = list(edits), []
    for split in _find_splits(edits):
        order = orders.get(row_key(table, split.whole))
        own = [part for part in split.parts if row_key(table, part) not in listed]
        changed = Edit("orders", split.whole, split.rest).values
        if not own or (order and all(order[name] == split.whole[name] for name in changed)):
            continue
        parts = _fit_parts(planner, own, order["quantity"] if order else 0.0)
        gone = {part[id_column(planner)] for part in own} - {part[id_column(planner)] for part in parts}
        for edit in _edits_of(planner, case, split, own, edits):
            if edit in rebased:
                rebased.remove(edit)
        rebased = [edit for edit in rebased if edit.table == "orders" or edit.row.get(id_column(planner)) not in gone]
        rebased += _split_anew(planner, case, split, order, parts) if order else []
        notes.append(_describe(planner, split, order, parts, gone))
    return rebased, notes


def _find_splits(edits: Sequence[Edit]) -> Iterator[_Split]:
    """Yield each order that was made smaller by just the quantity of some new orders for its product."""
    own = [edit for edit in edits if edit.table == "orders" and edit.after]
    added = [edit.row for edit in own if edit.before is None and edit.row["quantity"] > 0]
    for whole, rest in ((edit.before, edit.row) for edit in own if edit.before):
        taken = whole["quantity"] - rest["quantity"]
        rows = [row for row in added if row["product_id"] == whole["product_id"]]
        rows = [row for row in rows if row["quantity"] <= taken + QUANTITY_TOLERANCE]
        choices = chain.from_iterable(combinations(rows, size + 1) for size in range(len(rows)))
        for parts in islice(choices, _MOST_COMBINATIONS):
            if abs(sum(part["quantity"] for part in parts) - taken) <= QUANTITY_TOLERANCE:
                added = [row for row in added if row not in parts]
                yield _Split(whole, rest, parts)
                break


def _fit_parts(planner: Planner, parts: Sequence[Row], total: float) -> list[Row]:
    """Return the parts for which there is something left of `total`, each with at most its own quantity."""
    fitted = []
    for part in parts:
        if (quantity := min(part["quantity"], total)) > 0:
            fitted.append(_with_quantity(planner, part, quantity))
            total = round(total - quantity, 9)
    return fitted


def _with_quantity(planner: Planner, order: Row, quantity: float) -> Row:
    least = planner.rollover.split_column
    return order | {"quantity": quantity} | ({least: None} if least and (order[least] or 0) > quantity else {})


def _edits_of(planner: Planner, case: Case, split: _Split, parts: Sequence[Row], edits: Sequence[Edit]) -> list[Edit]:
    """Return the edits that made a split, with those that followed from it, such as the division of a shipment."""
    rows = defaultdict[str, list[Row]](list)
    for edit in edits:
        if edit.before and edit.table in case.tables:
            rows[edit.table].append(edit.before)
    rows["orders"] = [split.whole]
    # The old export is not kept, but the edits hold all its rows that they have changed.
    old = with_tables(case, **{name: with_rows(frame.clear(), rows[name]) for name, frame in case.tables.items()})
    followed = planner.input_editor.follow_order(old, split.whole, [split.rest, *split.parts])
    return [Edit("orders", split.whole, split.rest), *(Edit("orders", None, part) for part in parts), *followed]


def _split_anew(planner: Planner, case: Case, split: _Split, order: Row, parts: Sequence[Row]) -> list[Edit]:
    """Return the edits that take these parts off the export's order, and make the other changes to it again."""
    values = Edit("orders", split.whole, split.rest).values
    del values["quantity"]
    clashes = {name: value for name, value in values.items() if order[name] not in (split.whole[name], value)}
    left = round(order["quantity"] - sum(part["quantity"] for part in parts), 9)
    rest = _with_quantity(planner, order | {name: values[name] for name in values.keys() - clashes.keys()}, left)
    return [
        Edit("orders", order, rest),
        *(Edit("orders", None, part) for part in parts),
        *planner.input_editor.follow_order(case, order, [rest, *parts]),
        # The merge leaves this one out, with its usual warning.
        *([Edit("orders", split.whole, split.whole | clashes)] if clashes else []),
    ]


def _describe(planner: Planner, split: _Split, order: Row | None, parts: Sequence[Row], gone: Collection[str]) -> str:
    column = id_column(planner)
    name, total = split.whole[column], order["quantity"] if order else 0.0
    text = f"The export now has {format_amount(total)} open of {planner.service.noun} {name}, which was split"
    shares = [f"{part[column]} has {format_amount(part['quantity'])} of that" for part in parts]
    dropped = [f"{list_names(sorted(gone))} will not be planned"] if gone else []
    return f"{text}: {', and '.join([*shares, *dropped])}."
