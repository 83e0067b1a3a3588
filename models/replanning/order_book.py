"""Works out what is still open of each order in an export, from its quantity, its status and its confirmations."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.rollover import OrderKey
from phosplan.models.core.edits import row_key, with_rows, with_tables
from phosplan.models.core.tables import Case, Row
from phosplan.models.replanning.tables import CONFIRMATIONS

QUANTITY_TOLERANCE = 1e-3


@dataclass(frozen=True)
class BookEntry:
    """What an export says of one order."""

    listed: float  # its `quantity` in the export
    ordered: float  # its whole quantity, with what the export has taken off already
    confirmed: float | None  # the sum of its confirmations, or None if the export has none for any order
    open: float
    status: str | None = None

    @property
    def is_closed(self) -> bool:
        """Whether its status says that no more of it is wanted."""
        return self.status in ("closed", "cancelled")

    @property
    def is_over(self) -> bool:
        """Whether it is closed or confirmed in full. An order for 0 is neither, and stays in the case."""
        return self.is_closed or (self.open <= QUANTITY_TOLERANCE < self.listed)

    @property
    def made(self) -> float | None:
        """How much is made by the export. That is not known of a closed order that has no confirmation."""
        if self.is_closed:
            return self.confirmed or None
        return self.ordered - self.listed if self.confirmed is None else self.confirmed


OrderBook = Mapping[OrderKey, BookEntry]


def orders_by_key(planner: Planner, case: Case) -> dict[OrderKey, Row]:
    """Return the rows of a case's orders by their keys."""
    table = planner.tables["orders"]
    return {row_key(table, row): row for row in case.tables["orders"].iter_rows(named=True)}


def confirmations_of(case: Case) -> pl.DataFrame:
    """Return a case's confirmations. A planner that does not declare the table has none."""
    return case.tables.get(CONFIRMATIONS.name, CONFIRMATIONS.frame([]))


def reports_progress(export: Case) -> bool:
    """Return whether an export says how far its orders are, by confirmations or by a status."""
    orders = export.tables["orders"]
    return confirmations_of(export).height > 0 or ("status" in orders.columns and orders["status"].count() > 0)


def read_order_book(planner: Planner, export: Case, earlier: OrderBook) -> dict[OrderKey, BookEntry]:
    """Return an entry for each order of an export. `earlier` is the book of the export before, if there is one."""
    orders, meaning = orders_by_key(planner, export), export.settings["order_quantities"]
    confirmed = sum_confirmations(planner, export, orders) if confirmations_of(export).height else None
    return {
        key: _entry(order, None if confirmed is None else confirmed.get(key, 0.0), earlier.get(key), meaning)
        for key, order in orders.items()
    }


def sum_confirmations(planner: Planner, export: Case, orders: Mapping[OrderKey, Row]) -> dict[OrderKey, float]:
    """Add up the export's confirmations for these orders.

    Where an id has several rows, as a truck has, a confirmation that names no product fills them in their order.
    """
    keys_by_id, sums = defaultdict[str, list[OrderKey]](list), defaultdict[OrderKey, float](float)
    for key in orders:
        keys_by_id[key[0]].append(key)
    arrivals = _arrivals(planner, orders)
    for row in confirmations_of(export).iter_rows(named=True):
        name, product = row["order_id"], row.get("product_id")
        if name in keys_by_id and row["time"] >= arrivals.get(name, row["time"]):
            sums[(name, product) if product else (name,)] += row["quantity"]
    for name, keys in keys_by_id.items():
        left = sums.pop((name,), 0.0)
        for key in keys:
            share = left if key == keys[-1] else min(left, max(orders[key]["quantity"] - sums[key], 0.0))
            sums[key] += share
            left -= share
    return {key: max(round(sums[key], 9), 0.0) for key in orders}


def _arrivals(planner: Planner, orders: Mapping[OrderKey, Row]) -> Row:
    """Return by id the time before which a confirmation belongs to an earlier order of the same id."""
    column = planner.rollover.arrival_column
    return {key[0]: order[column] for key, order in orders.items() if order[column]} if column else {}


def _entry(order: Row, confirmed: float | None, was: BookEntry | None, meaning: str) -> BookEntry:
    listed, status = order["quantity"], order.get("status")
    if confirmed is None:
        # With no confirmations, a quantity that has fallen is the only sign of what is made.
        taken_off = was.ordered - min(listed, was.listed) if was and meaning != "ordered" else 0.0
        ordered, left = listed + taken_off, listed
    elif meaning == "open" or (meaning == "auto" and was and _has_fallen_by(confirmed, listed, was)):
        ordered, left = listed + confirmed, listed
    else:
        ordered, left = listed, max(round(listed - confirmed, 9), 0.0)
    return BookEntry(listed, ordered, confirmed, 0.0 if status in ("closed", "cancelled") else left, status)


def _has_fallen_by(confirmed: float, listed: float, was: BookEntry) -> bool:
    """Return whether a quantity has fallen by just what is confirmed, which shows that the ERP has taken that off."""
    wholes = (was.ordered, was.listed + (was.confirmed or 0.0))
    has_fallen = listed < was.ordered - QUANTITY_TOLERANCE
    return has_fallen and any(abs(listed + confirmed - whole) <= QUANTITY_TOLERANCE for whole in wholes)


def with_open_orders(planner: Planner, export: Case, book: OrderBook) -> Case:
    """Return the export with only what is open of each order.

    Its confirmations are emptied, so that a run that starts from this case cannot take them off again.
    """
    case = with_quantities(planner, export, {key: each.open for key, each in book.items() if not each.is_over})
    return with_tables(case, confirmations=confirmations_of(case).clear()) if confirmations_of(case).height else case


def with_quantities(planner: Planner, case: Case, quantities: Mapping[OrderKey, float]) -> Case:
    """Return the case with only these orders, at these quantities, and with nothing that refers to the others."""
    orders, split = orders_by_key(planner, case), planner.rollover.split_column
    rows = [order | {"quantity": quantities[key]} for key, order in orders.items() if key in quantities]
    frame = with_rows(case.tables["orders"].clear(), rows)
    if split:  # what is left of a partly made order may be less than its least lot
        frame = frame.with_columns(pl.when(pl.col(split) <= pl.col("quantity")).then(split).alias(split))
    dropped = {key[0] for key in orders if key not in quantities}
    return _without_references(planner, with_tables(case, orders=frame), dropped)


def _without_references(planner: Planner, case: Case, dropped: Collection[str]) -> Case:
    """Drop the rows of other tables that name these orders, and empty the cells of other orders that do."""
    for table in planner.inputs:
        for name in (column.name for column in table.columns if column.references == "orders"):
            frame, stays = case.tables[table.name], ~pl.col(name).is_in(list(dropped)).fill_null(False)
            kept = frame.with_columns(pl.when(stays).then(name)) if table.name == "orders" else frame.filter(stays)
            case = with_tables(case, **{table.name: kept})
    return case
