"""Matches the work that an export has in progress to the orders that it makes, so that none is made twice."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import EARLIER_LOT, OrderKey, RunningWork
from phosplan.models.core.edits import with_tables
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case
from phosplan.models.core.views import format_local_time
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.order_book import OrderBook, orders_by_key

# Work under the ERP's own number is taken for a planned order only if the two end this close to each other.
_MOST_APART = timedelta(days=7)


@dataclass(frozen=True)
class Coverage:
    """The part of an open order that work in progress will deliver."""

    quantity: float
    work_ids: Sequence[str]


def cover_orders(
    planner: Planner, case: Case, book: OrderBook, last: PlannedCase | None, known: Mapping[str, str]
) -> dict[OrderKey, Coverage]:
    """Return what the case's work in progress covers of its orders. `known` has the order of work matched before."""
    orders, running = orders_by_key(planner, case), planner.rollover.list_running_work(case)
    names = {each.id: known.get(each.id, each.id) for each in running}
    if last:
        names |= dict(_match_to_plan(planner, running, names, book, last))
    covered, split = {}, planner.rollover.split_column
    for key, order in orders.items():
        if not (
            own := [each for each in running if (names[each.id], each.product_id) == (key[0], order["product_id"])]
        ):
            continue
        to_come, entry = sum(each.quantity for each in own), book.get(key)
        # An order that shows no progress is listed in full until its one lot ends, part of which is made by now.
        is_one_lot = split and order[split] is None and not (entry and entry.made)
        is_whole = is_one_lot or order["quantity"] - to_come <= sum(each.precision for each in own)
        covered[key] = Coverage(order["quantity"] if is_whole else to_come, [each.id for each in own])
    return covered


def _match_to_plan(
    planner: Planner, running: Sequence[RunningWork], names: Mapping[str, str], book: OrderBook, last: PlannedCase
) -> Iterator[tuple[str, str]]:
    """Yield (work, order) for work whose id is new: the planned order of its product that is nearest in place and time.

    An order that the export no longer lists is a candidate too, since an ERP may renumber an order when it starts.
    """
    planned, placements = orders_by_key(planner, last.case), planner.replanner.list_placements(last) if running else {}
    listed = {key[0] for key in (*book, *planned)}
    listed |= {each.id.removesuffix(EARLIER_LOT) for each in planner.rollover.list_running_work(last.case)}
    taken = {*names.values(), *(key[0] for key, entry in book.items() if entry.is_over)}
    pairs = sorted(
        (work.place not in placement.place.split("+"), abs(placement.end - work.end), work.id, name)
        for work in running
        if names[work.id] not in listed
        for name, placement in placements.items()
        if (name,) in planned and planned[name,]["product_id"] == work.product_id
    )
    matched = set()
    for _, apart, work_id, name in pairs:
        if apart <= _MOST_APART and work_id not in matched and name not in taken:
            matched.add(work_id)
            taken.add(name)
            yield work_id, name


def describe_late_work(planner: Planner, listed: Case, case: Case, matched: Mapping[str, str]) -> Iterator[str]:
    """Yield an alert for each order of `listed` whose work in progress in `case` ends after it is due.

    That work is no longer an order to plan, so `order_status` does not show it. `matched` has its order by its own id.
    """
    orders, zone = orders_by_key(planner, listed), time_zone_of(case)
    for work in planner.rollover.list_running_work(case):
        name = matched.get(work.id, work.id.removesuffix(EARLIER_LOT))
        order = orders.get((name,))
        if order is None or (due := order[planner.replanner.due_column]) is None:
            continue
        if not isinstance(due, datetime):  # a day is due at its end
            due = as_instant(case, due + timedelta(days=1))
        if (end := work.end + work.transfer_time) > due:
            yield (
                f"Order {name} is in progress, and will be late: it is due by {format_local_time(due, zone)}, "
                f"and {'arrives' if work.transfer_time else 'ends'} on {format_local_time(end, zone)}."
            )


def with_distinct_work_ids(planner: Planner, case: Case, orders: Collection[OrderKey]) -> Case:
    """Rename the work in progress of those of these orders that are partly open, since no id may be in both tables."""
    if "in_progress" not in case.tables:
        return case
    name, in_both = pl.col("order_id"), [key[0] for key in orders_by_key(planner, case) if key in orders]
    renamed = pl.when(name.is_in(in_both)).then(name + EARLIER_LOT).otherwise(name)
    parts = [table.name for table in planner.inputs if any(each.references == "in_progress" for each in table.columns)]
    return with_tables(case, **{table: case.tables[table].with_columns(renamed) for table in ("in_progress", *parts)})
