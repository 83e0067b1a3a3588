"""Makes the case of the next horizon, from the newest export and the last plan."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from hashlib import sha256

from phosplan.models.checking import Row
from phosplan.models.planner import Planner
from phosplan.models.replanning.edits import Edit, row_key, with_rows, with_tables
from phosplan.models.replanning.hooks import Handover, Moment, OrderKey, Planned
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.merging import joined
from phosplan.models.tables import SETTINGS, Case

_ROUNDING = 1e-3


@dataclass(frozen=True)
class Done:
    """An order that the export still lists, and of which plans have made some or all."""

    key: OrderKey
    made: float
    ordered: float
    due: str

    @property
    def is_finished(self) -> bool:
        return self.made >= self.ordered - _ROUNDING


@dataclass(frozen=True)
class Memory:
    """What a run hands on to the next, beside its case and its plan."""

    seen: Mapping[str, str]  # a digest of each opening table of the export
    done: Sequence[Done] = ()
    owed: Mapping[str, float] = field(default_factory=dict)
    edits: Sequence[Edit] = ()  # made in phosplan, and not in the export yet
    set_aside: bool = False  # some of those change the demand, and are not in this run's case

    def with_edits(self, planner: Planner, edits: Iterable[Edit]) -> "Memory":
        """An edit of the opening state or of the horizon is handed on by the case itself."""
        opening = {**planner.replanner.opening, SETTINGS.name: ("horizon_start", "horizon_end")}
        lasting = (each for each in edits if set(each.values or each.row).isdisjoint(opening.get(each.table, ())))
        return replace(self, edits=joined([*self.edits, *lasting], planner.tables))


@dataclass(frozen=True)
class Rolled:
    case: Case
    memory: Memory
    actual: Collection[str]
    still_listed: Sequence[str]  # orders that plans have finished, and that the export has


def digests(planner: Planner, export: Case) -> dict[str, str]:
    """Of the opening tables that have rows."""
    frames = {
        name: export.tables[name].select(columns).sort(columns) for name, columns in planner.replanner.opening.items()
    }
    return {
        name: sha256(repr([tuple(map(str, row)) for row in frame.rows()]).encode()).hexdigest()
        for name, frame in frames.items()
        if frame.height
    }


def rolled(
    planner: Planner, case: Case, since: Moment, seen: Mapping[str, str], last: Planned, memory: Memory
) -> Rolled:
    """`case` is the export with its new horizon, `since` the start of its own, and `seen` its digests."""
    hooks, start, state = planner.replanner, case.settings["horizon_start"], case.settings["opening_state"]
    fresh = {name for name, digest in seen.items() if digest != memory.seen.get(name)}
    actual = {"auto": fresh, "carried": set(), "actual": set(hooks.opening)}[state]
    done = [] if state == "actual" else list(_done(planner, case, last, memory, actual))
    carried = hooks.carry(_without(planner, case, done), Handover(last, since, actual, memory.owed))
    finished = [each.key for each in done if each.is_finished]
    edits = [edit for edit in memory.edits if not _is_past(planner, edit, start, finished)]
    return Rolled(carried.case, Memory(seen, done, carried.owed, edits), actual, [" ".join(key) for key in finished])


def frozen_work(planner: Planner, case: Case, left: Planned) -> set[str]:
    start, hours = as_instant(case, case.settings["horizon_start"]), case.settings["frozen_hours"]
    work = planner.replanner.work(left) if planner.replanner.holding else {}
    return {name for name, placing in work.items() if placing.start < start + timedelta(hours=hours)}


def _done(planner: Planner, case: Case, last: Planned, memory: Memory, actual: Collection[str]) -> Iterator[Done]:
    hooks, start = planner.replanner, case.settings["horizon_start"]
    elapsed, done = hooks.elapsed(last, start), {each.key: each for each in memory.done}
    for key, order in _orders(planner, last.case).items():
        if made := elapsed.made.get(key):
            before = done[key].made if key in done else 0.0
            done[key] = Done(key, before + made, before + order["quantity"], str(order[hooks.due]))
    running = {(name,) for name in case.tables["in_progress"]["order_id"]} if "in_progress" in actual else None
    for key, order in _orders(planner, case).items():
        if (was := done.get(key)) is None:
            continue
        due, ordered = order[hooks.due], order["quantity"]
        if key in elapsed.under_way:
            is_open = running is not None and key not in running
        else:
            # While the stocks are carried over, they hold what was made for it.
            may_reopen = "inventory" not in hooks.opening or (
                "inventory" in actual and due is not None and due >= start
            )
            is_open = was.is_finished and str(due) != was.due and may_reopen
        # A quantity that has fallen is what the export has as still open.
        left = ordered - was.made if ordered >= was.ordered else min(ordered, was.ordered - was.made)
        if not is_open:
            yield Done(key, ordered - max(left, 0.0), ordered, str(due))


def _without(planner: Planner, case: Case, done: Iterable[Done]) -> Case:
    """With only what is left of each order."""
    made, rows = {each.key: each.made for each in done}, []
    for key, order in _orders(planner, case).items():
        left = order["quantity"] - made.get(key, 0.0)
        if key not in made or left > _ROUNDING:
            rows.append(order | {"quantity": left})
    return with_tables(case, orders=with_rows(case.tables["orders"].clear(), rows))


def _orders(planner: Planner, case: Case) -> dict[OrderKey, Row]:
    return {row_key(planner.tables["orders"], row): row for row in case.tables["orders"].iter_rows(named=True)}


def _is_past(planner: Planner, edit: Edit, start: Moment, finished: Collection[OrderKey]) -> bool:
    if edit.table == "orders":
        return edit.before is None and row_key(planner.tables["orders"], edit.row) in finished
    if edit.table in planner.replanner.fixed and edit.before is not None:
        return False  # work that has started goes on for longer than its row says
    times = [value for row in (edit.before, edit.after) for value in (row or {}).values() if isinstance(value, date)]
    return bool(times) and max(times) < start
