"""The part of the contract that holds a plan while a user changes it on the board."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import polars as pl

from phosplan.models.core.checking import Violation
from phosplan.models.core.contract.replanner import InvalidDecisionsError, Moment, PlannedCase
from phosplan.models.core.edits import apply_edits, change_row
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.solutions import Solution
from phosplan.models.core.tables import Case, Frames, Row, Table
from phosplan.models.core.views import PlanView

if TYPE_CHECKING:
    from phosplan.models.core.contract.planner import Planner

# The id of the only plant of a planner whose case is not divided into plants.
SINGLE_PLANT = ""
# An edit of the decisions names its table with this in front, as in "plan.schedule". Stored drafts hold it.
DECISION_PREFIX = "plan."


class RefusedChangeError(PhosplanError):
    """A change to a draft is not allowed. The message tells the user why."""


@dataclass(frozen=True)
class WorkItem:
    """What a user can move on the board: a lot, a load, an order's blend and treatment, or a campaign."""

    id: str
    order: str  # the order that it is for; empty for work that can serve many, such as a campaign
    product: str
    place: str
    start: Moment
    end: Moment
    quantity: float
    pinned: bool
    plants: Collection[str] = (SINGLE_PLANT,)


@dataclass(frozen=True)
class ChangeEffect:
    """What one change does to a draft."""

    violations: Sequence[str]  # the messages of the rules that the change breaks
    # The changes of the objective and of `DraftPlan.late_hours`. Both are None if either draft is broken, since a plan
    # that cannot be carried out has no true cost or delay.
    cost: float | None = None
    late_hours: float | None = None


def decision_table(table: Table, *columns: str) -> Table:
    """Declare these columns of a result table as decisions, or all its columns if none are named."""
    decided = tuple(column for column in table.columns if column.name in columns or not columns)
    return replace(table, name=DECISION_PREFIX + table.name, columns=decided)


class DraftPlan(ABC):
    """A case and the decisions for it. The result tables, the objective and the violations follow on demand.

    A draft never changes: each `with_` method returns a new one. It may break the planner's rules, for example after a
    breakdown. A planner's subclass declares the decisions and lists the work items. By default the whole plan is built
    and checked after each change. A planner with large plans overrides `_check` and `effect_of` to do less.
    """

    # The columns of the result tables that are decisions, each table made by `decision_table`.
    decision_tables: ClassVar[Sequence[Table]]
    # The column of the schedule's decisions that says when work starts.
    start_column: ClassVar[str] = "start"

    def __init__(self, planner: "Planner", case: Case, decisions: Frames, last_tables: Frames) -> None:
        """`last_tables` is the last plan that could be built. It is shown while these decisions give none."""
        self.planner, self.case, self.decisions = planner, case, decisions
        self._last_tables = last_tables
        self._is_published = False
        self._is_known_valid = False  # it has passed a check of what differs from a valid draft
        self._known_objective: float | None = None

    @abstractmethod
    def _list_work_items(self) -> Sequence[WorkItem]:
        """List everything that a user can move."""

    @property
    def late_hours(self) -> float:
        """The plan's total delay in hours. The board shows how each change alters it."""
        return 0.0

    @classmethod
    def from_published(cls, planner: "Planner", planned: PlannedCase, objective: float) -> Self:
        """Start from a published plan. It has passed the check, so it is neither built nor checked again."""
        draft = cls(planner, planned.case, cls._decisions_in(planned.plan), planned.plan)
        draft._is_published, draft._known_objective = True, objective
        return draft

    @classmethod
    def _decisions_in(cls, plan: Frames) -> dict[str, pl.DataFrame]:
        names = {table.name.removeprefix(DECISION_PREFIX): table for table in cls.decision_tables}
        return {name: plan[name].select(table.schema.names()) for name, table in names.items()}

    def with_changes(self, case: Case | None = None, **decisions: pl.DataFrame) -> Self:
        """Return a draft with another case, or with other tables of decisions."""
        return type(self)(self.planner, case or self.case, {**self.decisions, **decisions}, self._last_tables)

    def with_decisions_of(self, plan: Frames, case: Case | None = None) -> Self:
        """Return a draft that has the decisions of these result tables, and optionally another case."""
        return self.with_changes(case, **self._decisions_in(plan))

    def with_order_values(self, item: WorkItem, **values: Any) -> Self:
        """Return a draft in which the item's order has these values."""
        return self.with_changes(apply_edits(self.case, [change_row("orders", self.order_of(item), **values)]))

    def _evaluate(self) -> Solution:
        return self.planner.replanner.evaluate_decisions(self.case, self.decisions)

    @cached_property
    def _solution_or_error(self) -> Solution | str:
        try:
            return self._evaluate()
        except InvalidDecisionsError as error:
            return str(error)

    @property
    def solution(self) -> Solution:
        """The unchecked plan that follows from the decisions. Raises `InvalidDecisionsError` if there is none."""
        if isinstance(found := self._solution_or_error, str):
            raise InvalidDecisionsError(found)
        return found

    @property
    def tables(self) -> Frames:
        """The result tables. If the decisions give no plan, they are those of the last plan that could be built."""
        if not self._is_published and isinstance(found := self._solution_or_error, Solution):
            self._last_tables = found.tables
        return self._last_tables

    @property
    def objective(self) -> float | None:
        """The objective, or None if the decisions give no plan."""
        if self._known_objective is None and isinstance(found := self._solution_or_error, Solution):
            self._known_objective = found.objective
        return self._known_objective

    @cached_property
    def violations(self) -> Sequence[Violation]:
        """What the independent check finds wrong. The rule `layout` means that the decisions give no plan at all."""
        return () if self._is_published else self._check()

    @property
    def faults(self) -> Sequence[Violation]:
        """The same as `violations`, but with no check of the whole plan where `effect_of` has shown it to be valid."""
        return () if self._is_known_valid else self.violations

    def _check(self) -> Sequence[Violation]:
        if isinstance(found := self._solution_or_error, str):
            return [Violation("layout", found)]
        return self.planner.check(self.case, found.tables).violations

    def effect_of(self, after: Self) -> ChangeEffect:
        """Compare this draft with the one that a change has made of it."""
        if self.faults or after.faults or after.objective is None or self.objective is None:
            return ChangeEffect(new_violations(self.faults, after.faults))
        return ChangeEffect([], after.objective - self.objective, after.late_hours - self.late_hours)

    @cached_property
    def view(self) -> PlanView:
        """What the report would show of this draft."""
        return self.planner.view(self.case, self.tables)

    @cached_property
    def work_items(self) -> Mapping[str, WorkItem]:
        """Everything that a user can move, by id."""
        return {item.id: item for item in self._list_work_items()}

    def work_item(self, item_id: str) -> WorkItem:
        """Look up a work item, and refuse an id that the plan does not have."""
        if item_id not in self.work_items:
            raise RefusedChangeError(f"The plan has no {item_id}.")
        return self.work_items[item_id]

    def names_in_messages(self, item: WorkItem) -> Sequence[str]:
        """Return what the check's messages call a work item, such as "order 7". A fault is linked to it by that."""
        return [f"order {item.order}"]

    def order_of(self, item: WorkItem) -> Row:
        """Return the row of `orders` that the item is for."""
        return self.case.tables["orders"].filter(order_id=item.order).row(0, named=True)


Draft = TypeVar("Draft", bound=DraftPlan)


def new_violations(before: Sequence[Violation], after: Sequence[Violation]) -> list[str]:
    """Return the new messages of the rules that are broken more often after a change than before it.

    Only these count against the change, so that a user can mend a broken draft one step at a time.
    """
    more, known = Counter(each.rule for each in after) - Counter(each.rule for each in before), set(before)
    return [each.message for each in after if each.rule in more and each not in known]
