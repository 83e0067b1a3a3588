"""Finds the confirmations of an export that may not mean what they are taken to mean."""

from collections.abc import Collection, Iterator

import polars as pl

from phosplan.models.core.tables import Case
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.order_book import QUANTITY_TOLERANCE, OrderBook, confirmations_of
from phosplan.tasks.ingest import IngestedCase, IngestedTable
from phosplan.tasks.problems import RuleResult

col = pl.col

# A plant may make this much more than was ordered without it being a sign of a mistake.
_OVERRUN = 1.1


def check_confirmations(
    ingested: IngestedCase, case: Case, book: OrderBook, earlier: OrderBook, planned: Collection[str] = ()
) -> Iterator[RuleResult]:
    """Yield the result of each rule on confirmations. They only warn.

    `earlier` is the last export's book. `planned` are the orders of the last plan, which may include promises.
    """
    if not confirmations_of(ingested.case).height and not any(each.confirmed for each in earlier.values()):
        return
    confirmations, orders = ingested.tables["confirmations"], ingested.tables["orders"]
    running = case.tables["in_progress"]["order_id"] if "in_progress" in case.tables else ()
    known = [*running, *planned, *(key[0] for key in (*book, *earlier))]
    yield _warn(
        confirmations,
        ~col("order_id").is_in(known),
        "order_id",
        "A confirmation is for a known order.",
        "There is no such order, so this is not used",
        "If it is for an open order, correct the id.",
    )
    yield _warn(
        confirmations,
        col("time") > as_instant(case, case.settings["horizon_start"]),
        "time",
        "A confirmation is from before the horizon.",
        "This is after the horizon starts, and counts as made all the same",
        "Check that the stocks hold it, or start the horizon later.",
    )
    excessive = {
        key[0] for key, each in book.items() if not each.is_closed and (each.confirmed or 0) > _OVERRUN * each.ordered
    }
    yield _warn(
        orders,
        _is_among(orders, excessive),
        "quantity",
        "No open order is confirmed for much more than its quantity.",
        "Much more than this is confirmed, so the order is not planned",
        "If this is what is still open, set order_quantities to open.",
    )
    shrunk = {
        key[0]
        for key, each in book.items()
        if key in earlier and each.open and (each.confirmed or 0) < (earlier[key].confirmed or 0) - QUANTITY_TOLERANCE
    }
    yield _warn(
        orders,
        _is_among(orders, shrunk if case.settings["order_quantities"] != "open" else ()),
        orders.table.columns[0].name,
        "An open order keeps its confirmations from one export to the next.",
        "Less is confirmed of this order than in the last export, so more of it is planned",
        "Export all the confirmations of each open order, and not only the new ones.",
    )


def _is_among(orders: IngestedTable, names: Collection[str]) -> pl.Expr:
    return col(orders.table.columns[0].name).is_in(list(names))


def _warn(table: IngestedTable, breaks: pl.Expr, column: str, demand: str, message: str, advice: str) -> RuleResult:
    """Return a rule's result, with one warning at the first row that breaks it."""
    rows = table.typed.filter(breaks)["_row"].to_list()
    more = f" (and in {len(rows) - 1:,} more of its rows)" if rows[1:] else ""
    problems = table.locate_problems(rows[:1], column, f"{message}{more}.", advice, "warning")
    return RuleResult(table.table.name, demand, problems)
