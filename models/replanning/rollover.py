"""Makes the case of the next horizon from the newest export and the last plan.

What a fresh export says wins. Only what it does not say is taken from the last plan, and that is an assumption.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import EARLIER_LOT, OrderKey, RolloverInput, RolloverWarning
from phosplan.models.core.edits import Edit, row_key
from phosplan.models.core.tables import Case, Row
from phosplan.models.replanning.actuals import OrderAccount, stock_actuals_table
from phosplan.models.replanning.carry_over import CarryOver, OrderProgress
from phosplan.models.replanning.exports import Feedback
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.order_book import (
    QUANTITY_TOLERANCE,
    BookEntry,
    OrderBook,
    orders_by_key,
    sum_confirmations,
    with_quantities,
)
from phosplan.models.replanning.running_work import Coverage, cover_orders, with_distinct_work_ids


@dataclass(frozen=True)
class RolledCase:
    """The case of the next horizon, and what went into it."""

    case: Case
    carry_over: CarryOver
    accounts: Sequence[OrderAccount]
    previous: PlannedCase | None = None  # the last plan, as far as the facts have left it standing
    stock_actuals: pl.DataFrame | None = None
    assumed_work: Sequence[str] = ()  # the work that is taken as under way only because the last plan says so
    warnings: Sequence[RolloverWarning] = ()  # the planner's own


def open_first_case(planner: Planner, export: Case, case: Case, book: OrderBook, carry_over: CarryOver) -> RolledCase:
    """Take the work in progress off the open orders of a `case` that follows no plan.

    Only an order that the export shows as begun is matched. Any other that is in both tables is left to validation.
    """
    begun = {key for key, entry in book.items() if entry.made or entry.status == "started"}
    covered = {key: each for key, each in cover_orders(planner, case, book, None, {}).items() if key in begun}
    progress = [
        _progress_of(planner, key, order, covered[key].quantity)
        for key, order in orders_by_key(planner, case).items()
        if key in covered
    ]
    case = _without_made_quantities(planner, case, progress)
    case = with_distinct_work_ids(planner, case, begun)
    left = {key: order["quantity"] for key, order in orders_by_key(planner, case).items()}
    accounts = [
        OrderAccount(
            key=key,
            product_id=order["product_id"],
            ordered=book[key].ordered,
            entry=book[key],
            open=left.get(key),
            actual=book[key].made,
            coverage=covered.get(key),
        )
        for key, order in orders_by_key(planner, export).items()
    ]
    rows = orders_by_key(planner, export)
    case = planner.rollover.with_order_history(case, [each.history(rows[each.key]) for each in accounts], None)
    return RolledCase(case, replace(carry_over, order_progress=progress), accounts)


class CaseRoller:
    """Rolls one case forward from the last plan. Call `roll` once."""

    def __init__(
        self,
        planner: Planner,
        export: Case,
        case: Case,
        book: OrderBook,
        feedback: Feedback,
        last: PlannedCase,
        carry_over: CarryOver,
    ) -> None:
        """`case` is the export's open orders, edited, in the new horizon. `carry_over` is what `last` hands on."""
        self._planner, self._export, self._case, self._book = planner, export, case, book
        self._feedback, self._last, self._carry_over = feedback, last, carry_over
        self._start = case.settings["horizon_start"]
        self._past = RolloverInput(
            last,
            export.settings["horizon_start"],
            feedback.actual_tables,
            carry_over.backlog,
            assumptions=carry_over.assumptions,
        )
        self._counted = self._past.stock_count_time(self._start)
        self._orders, self._last_orders = orders_by_key(planner, case), orders_by_key(planner, last.case)
        self._every_order = self._last_orders | self._orders | orders_by_key(planner, export)
        self._last_book = carry_over.last_export(planner, last.case).book
        self._started = planner.rollover.started_work(last, self._start)
        self._made_by_count = planner.rollover.made_by(last, self._counted if feedback.is_fresh else self._start)
        self._has_running_work = "in_progress" in feedback.actual_tables
        self._confirmed_edits = self._find_confirmed_edits() if feedback.is_fresh else {}

    def roll(self, handed_on: CarryOver) -> RolledCase:
        """Return the next case. `handed_on` is the new run's carry-over, so far with only what its export gives."""
        planner, rollover, known = self._planner, self._planner.rollover, self._carry_over.matched_work
        covered = cover_orders(planner, self._case, self._book, self._last, known) if self._has_running_work else {}
        confirmed = {key: each.listed - each.open for key, each in self._confirmed_edits.items()}
        assumed = {
            key: made for key, made in self._assume_made() if made > 0 and key not in covered and key not in confirmed
        }
        made = assumed | confirmed | {key: each.quantity + confirmed.get(key, 0.0) for key, each in covered.items()}
        progress = [_progress_of(planner, key, self._orders[key], quantity) for key, quantity in made.items()]
        case = _without_made_quantities(planner, self._case, progress)
        accounts = list(self._list_accounts(case, assumed, covered))
        unmade = {each.key: each.unmade for each in accounts if each.unmade}
        past = replace(self._past, settled_orders=self._find_settled(assumed), unmade=unmade)
        history = [each.history(self._every_order[each.key]) for each in accounts]
        carried = rollover.carry_over(rollover.with_order_history(case, history, self._last.case), past)
        finished = [each.key for each in progress if each.is_finished]
        matched = {work: key[0] for key, each in covered.items() for work in each.work_ids if work != key[0]}
        handed_on = replace(
            handed_on,
            order_progress=progress,
            backlog=carried.backlog,
            assumptions=carried.assumptions,
            edits=[edit for edit in self._carry_over.edits if not _is_past(planner, edit, carried.case, finished)],
            matched_work=matched if self._has_running_work else known,
        )
        case = with_distinct_work_ids(planner, carried.case, self._orders)
        has_stocks = "inventory" in self._feedback.actual_tables
        stocks = stock_actuals_table(planner, self._export, self._last, self._counted) if has_stocks else None
        previous = rollover.align_plan(case, past)
        return RolledCase(case, handed_on, accounts, previous, stocks, carried.assumed_work, carried.warnings)

    def _find_confirmed_edits(self) -> OrderBook:
        """Return an entry for each order that was added in phosplan, if the export confirms it without listing it."""
        added = {key: order for key, order in self._orders.items() if key not in self._book}
        sums = sum_confirmations(self._planner, self._export, added)
        return {
            key: BookEntry(order["quantity"], order["quantity"], sums[key], max(order["quantity"] - sums[key], 0.0))
            for key, order in added.items()
            if sums[key]
        }

    def _is_reported(self, key: OrderKey) -> bool:
        """Return whether the export says how much of an order is open. Even an old one does if that has fallen."""
        entry, was = self._book.get(key), self._last_book.get(key)
        if entry is None or self._feedback.is_fresh or entry.is_over:
            return entry is not None
        has_fallen = was is not None and entry.open < was.open - QUANTITY_TOLERANCE
        shows_progress = bool(entry.made)
        return has_fallen and shows_progress and self._case.settings["opening_state"] == "auto"

    def _assume_made(self) -> Iterator[tuple[OrderKey, float]]:
        """Yield how much of each open order is taken as made or begun because earlier plans said so."""
        if self._case.settings["opening_state"] == "actual":
            return
        by_plans = dict(self._made_by_plans())
        for key, order in self._orders.items():
            is_under_way = key in self._started.under_way
            if is_under_way and self._has_running_work:
                continue  # the export's own work in progress decides
            if not self._is_reported(key) or (
                is_under_way and self._book[key].status == "started" and not self._book[key].made
            ):
                yield key, by_plans.get(key, 0.0)
            elif self._feedback.is_fresh and self._counted < self._start:
                # The export cannot know what has happened since it was made.
                yield key, min(self._started.made.get(key, 0.0) - self._made_by_count.get(key, 0.0), order["quantity"])

    def _made_by_plans(self) -> Iterator[tuple[OrderKey, float]]:
        """Yield how much of each order all the plans so far have made or begun."""
        progress = {each.key: each for each in self._carry_over.order_progress}
        for key, order in self._last_orders.items():
            if made := self._started.made.get(key):
                before = progress[key].made if key in progress else 0.0
                whole = order | {"quantity": before + order["quantity"]}
                progress[key] = _progress_of(self._planner, key, whole, before + made)
        # Where no stock holds what was made, a finished order that has a new date is a new order.
        may_reopen = "inventory" not in self._planner.rollover.opening_columns
        for key, order in self._orders.items():
            if (was := progress.get(key)) is None:
                continue
            has_new_date = str(order[self._planner.replanner.due_column]) != was.due
            if not (may_reopen and was.is_finished and has_new_date and key not in self._started.under_way):
                ordered = order["quantity"]
                left = ordered - was.made if ordered >= was.ordered else min(ordered, was.ordered - was.made)
                yield key, ordered - max(left, 0.0)

    def _find_settled(self, assumed: Collection[OrderKey]) -> set[OrderKey]:
        """Return the work of the last plan that the export has replaced by facts, so that it is not carried on."""

        def is_settled(key: OrderKey) -> bool:
            order = (key[0].removesuffix(EARLIER_LOT), *key[1:])
            return order not in assumed and (self._feedback.is_fresh or self._is_reported(order))

        return set(filter(is_settled, {*self._started.made, *self._started.under_way}))

    def _list_accounts(
        self, case: Case, assumed: Mapping[OrderKey, float], covered: Mapping[OrderKey, Coverage]
    ) -> Iterator[OrderAccount]:
        """Account for every order of the last plan, of the export and of the edits."""
        left = {key: order["quantity"] for key, order in orders_by_key(self._planner, case).items()}
        rows = self._every_order
        confirmed, to_come = sum_confirmations(self._planner, self._export, rows), self._still_to_come()
        for key, order in rows.items():
            entry, was = self._book.get(key), self._last_book.get(key)
            known = entry or was
            # A status of started with no figure does not say that nothing is made.
            has_no_figure = key in assumed and entry is not None and entry.status == "started" and not entry.made
            is_reported = self._is_reported(key) and not has_no_figure
            yield OrderAccount(
                key=key,
                product_id=order["product_id"],
                ordered=known.ordered if known else order["quantity"],
                entry=entry or self._confirmed_edits.get(key),
                open=left.get(key),
                planned=self._planned_quantity(key, to_come.get(key[0], 0.0)),
                actual=(entry.made if is_reported else None) if entry else confirmed[key] or None,
                assumed=assumed.get(key, 0.0),
                coverage=covered.get(key),
            )

    def _planned_quantity(self, key: OrderKey, to_come: float) -> float | None:
        """Return what the last plan took as made of an order when it began, plus what it has made since."""
        was = self._last_book.get(key)
        if (was is None and key not in self._last_orders) or self._is_new_visit(key):
            return None
        before = ((was.made or 0.0) if was else 0.0) + self._carry_over.made_before.get(key, 0.0)
        return max(before - to_come, 0.0) + self._made_by_count.get(key, 0.0)

    def _is_new_visit(self, key: OrderKey) -> bool:
        """Return whether an id has another arrival than it had, so that it stands for a new order."""
        column, order = self._planner.rollover.arrival_column, self._orders.get(key)
        if column is None or order is None:
            return False
        if key in self._last_orders:
            return bool(order[column] != self._last_orders[key][column])
        due = str(order[self._planner.replanner.due_column])
        return any(each.key == key and each.due != due for each in self._carry_over.order_progress)

    def _still_to_come(self) -> dict[str, float]:
        """Return by order what the last case's own work in progress had yet to deliver, at an even pace."""
        first, now = (
            as_instant(self._case, each) for each in (self._last.case.settings["horizon_start"], self._counted)
        )
        return {
            self._carry_over.matched_work.get(work.id, work.id.removesuffix(EARLIER_LOT)): work.quantity
            * ((work.end - now) / (work.end - first))
            for work in self._planner.rollover.list_running_work(self._last.case)
            if work.end > now
        }


def find_frozen_work(planner: Planner, case: Case, remaining: PlannedCase) -> set[str]:
    """Return the work of the remaining plan that starts within `frozen_hours` of the case's horizon start."""
    start, hours = as_instant(case, case.settings["horizon_start"]), case.settings["frozen_hours"]
    placements = planner.replanner.list_placements(remaining) if planner.fixer else {}
    return {name for name, placement in placements.items() if placement.start < start + timedelta(hours=hours)}


def _progress_of(planner: Planner, key: OrderKey, order: Row, made: float) -> OrderProgress:
    return OrderProgress(key, made, order["quantity"], str(order[planner.replanner.due_column]))


def _without_made_quantities(planner: Planner, case: Case, progress: Sequence[OrderProgress]) -> Case:
    """Reduce each order to what is left of it, and drop those that are finished."""
    made, finished = {each.key: each.made for each in progress}, {each.key for each in progress if each.is_finished}
    orders = orders_by_key(planner, case).items()
    left = {key: order["quantity"] - made.get(key, 0.0) for key, order in orders if key not in finished}
    return with_quantities(planner, case, left)


def _is_past(planner: Planner, edit: Edit, case: Case, finished: Collection[OrderKey]) -> bool:
    """Return whether an edit no longer matters: it adds an order that is finished, or all its dates have passed."""
    if (is_over := planner.rollover.is_edit_over(case, edit)) is not None:
        return is_over
    is_from_stock = edit.before is None and edit.row.get("quantity") == 0  # a promise with nothing to make
    if edit.table == "orders" and not is_from_stock:
        return edit.before is None and row_key(planner.tables["orders"], edit.row) in finished
    if edit.table in planner.rollover.fixed_work_tables and edit.before is not None:
        return False  # work that has started goes on for longer than its row says
    times = [value for row in (edit.before, edit.after) for value in (row or {}).values() if isinstance(value, date)]
    return bool(times) and max(times) < case.settings["horizon_start"]
