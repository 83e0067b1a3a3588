"""Makes the case of the next horizon from the newest export and the last plan."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from hashlib import sha256

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.contract.rollover import OrderKey, RolloverInput
from phosplan.models.core.edits import Edit, row_key, with_rows, with_tables
from phosplan.models.core.tables import SETTINGS_TABLE, Case, Row
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.merging import squash_edits

_QUANTITY_TOLERANCE = 1e-3


@dataclass(frozen=True)
class OrderProgress:
    """How much earlier plans have made of an order that the export still lists."""

    key: OrderKey
    made: float
    ordered: float
    due: str  # the order's date as text, which tells whether a later export has changed it

    @property
    def is_finished(self) -> bool:
        """Whether all of it is made."""
        return self.made >= self.ordered - _QUANTITY_TOLERANCE


@dataclass(frozen=True)
class CarryOver:
    """What a run hands on to the next roll, besides its case and its plan. It is stored as carried.json."""

    export_digests: Mapping[str, str]  # by opening table, to tell whether the next export has changed it
    order_progress: Sequence[OrderProgress] = ()
    backlog: Mapping[str, float] = field(default_factory=dict)  # by item, how far its stock started below zero
    edits: Sequence[Edit] = ()  # the changes that were made in phosplan, and that the export does not have yet
    omits_demand: bool = False  # some of those edits change the demand, and were not applied to this run's case

    def with_edits(self, planner: Planner, edits: Iterable[Edit]) -> "CarryOver":
        """Add edits to those that are carried.

        An edit of the opening state or of the horizon is left out, since the run's case itself hands that on.
        """
        opening = {**planner.rollover.opening_columns, SETTINGS_TABLE.name: ("horizon_start", "horizon_end")}
        lasting = (each for each in edits if set(each.values or each.row).isdisjoint(opening.get(each.table, ())))
        return replace(self, edits=squash_edits([*self.edits, *lasting], planner.tables))


@dataclass(frozen=True)
class RolledCase:
    """The case of the next horizon, and what went into it."""

    case: Case
    carry_over: CarryOver
    actual_tables: Collection[str]  # the opening tables that come from the export, and not from the last plan
    finished_orders: Sequence[str]  # the orders that the export still lists, though earlier plans have made them


def digest_opening_tables(planner: Planner, export: Case) -> dict[str, str]:
    """Return a hash of each opening table that has rows. The order of the rows does not change it."""
    columns_by_table = planner.rollover.opening_columns
    frames = {name: export.tables[name].select(columns).sort(columns) for name, columns in columns_by_table.items()}
    return {
        name: sha256(repr([tuple(map(str, row)) for row in frame.rows()]).encode()).hexdigest()
        for name, frame in frames.items()
        if frame.height
    }


def roll_case(
    planner: Planner,
    case: Case,
    export_start: Moment,
    export_digests: Mapping[str, str],
    last: PlannedCase,
    carry_over: CarryOver,
) -> RolledCase:
    """Take what the last plan has made off the orders, and fill in the opening state.

    `case` is the export with its horizon already moved, and `export_start` is where that horizon started before.
    """
    start, opening_state = case.settings["horizon_start"], case.settings["opening_state"]
    changed = {name for name, digest in export_digests.items() if digest != carry_over.export_digests.get(name)}
    actual = {"auto": changed, "carried": set(), "actual": set(planner.rollover.opening_columns)}[opening_state]
    progress = [] if opening_state == "actual" else list(_order_progress(planner, case, last, carry_over, actual))
    past = RolloverInput(last, export_start, actual, carry_over.backlog)
    carried = planner.rollover.carry_over(_without_made_quantities(planner, case, progress), past)
    finished = [each.key for each in progress if each.is_finished]
    edits = [edit for edit in carry_over.edits if not _is_past(planner, edit, start, finished)]
    handed_on = CarryOver(export_digests, progress, carried.backlog, edits)
    return RolledCase(carried.case, handed_on, actual, [" ".join(key) for key in finished])


def find_frozen_work(planner: Planner, case: Case, remaining: PlannedCase) -> set[str]:
    """Return the work of the remaining plan that starts within `frozen_hours` of the case's horizon start."""
    start, hours = as_instant(case, case.settings["horizon_start"]), case.settings["frozen_hours"]
    placements = planner.replanner.list_placements(remaining) if planner.fixer else {}
    return {name for name, placement in placements.items() if placement.start < start + timedelta(hours=hours)}


def _order_progress(
    planner: Planner, case: Case, last: PlannedCase, carry_over: CarryOver, actual_tables: Collection[str]
) -> Iterator[OrderProgress]:
    """Yield how much is made of each order in the export, unless the export shows that it is open after all."""
    start, due_column = case.settings["horizon_start"], planner.replanner.due_column
    started = planner.rollover.started_work(last, start)
    progress = {each.key: each for each in carry_over.order_progress}
    for key, order in _orders_by_key(planner, last.case).items():
        if made := started.made.get(key):
            before = progress[key].made if key in progress else 0.0
            progress[key] = OrderProgress(key, before + made, before + order["quantity"], str(order[due_column]))
    running = {(name,) for name in case.tables["in_progress"]["order_id"]} if "in_progress" in actual_tables else None
    for key, order in _orders_by_key(planner, case).items():
        if (was := progress.get(key)) is None:
            continue
        due, ordered = order[due_column], order["quantity"]
        if key in started.under_way:
            is_open = running is not None and key not in running
        else:
            # While the stocks are carried over, they hold what was made for it.
            may_reopen = "inventory" not in planner.rollover.opening_columns or (
                "inventory" in actual_tables and due is not None and due >= start
            )
            is_open = was.is_finished and str(due) != was.due and may_reopen
        # A quantity that has fallen is what the export has as still open.
        left = ordered - was.made if ordered >= was.ordered else min(ordered, was.ordered - was.made)
        if not is_open:
            yield OrderProgress(key, ordered - max(left, 0.0), ordered, str(due))


def _without_made_quantities(planner: Planner, case: Case, progress: Iterable[OrderProgress]) -> Case:
    """Reduce each order to what is left of it, and drop those that are finished."""
    made, rows = {each.key: each.made for each in progress}, []
    for key, order in _orders_by_key(planner, case).items():
        left = order["quantity"] - made.get(key, 0.0)
        if key not in made or left > _QUANTITY_TOLERANCE:
            rows.append(order | {"quantity": left})
    return with_tables(case, orders=with_rows(case.tables["orders"].clear(), rows))


def _orders_by_key(planner: Planner, case: Case) -> dict[OrderKey, Row]:
    return {row_key(planner.tables["orders"], row): row for row in case.tables["orders"].iter_rows(named=True)}


def _is_past(planner: Planner, edit: Edit, start: Moment, finished: Collection[OrderKey]) -> bool:
    """Return whether an edit no longer matters: it adds an order that is finished, or all its dates have passed."""
    is_from_stock = edit.before is None and edit.row.get("quantity") == 0  # a promise with nothing to make
    if edit.table == "orders" and not is_from_stock:
        return edit.before is None and row_key(planner.tables["orders"], edit.row) in finished
    if edit.table in planner.rollover.fixed_work_tables and edit.before is not None:
        return False  # work that has started goes on for longer than its row says
    times = [value for row in (edit.before, edit.after) for value in (row or {}).values() if isinstance(value, date)]
    return bool(times) and max(times) < start
