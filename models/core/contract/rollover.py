"""The part of the contract that carries a plant's state from one horizon to the next."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case, Frames, Row

# The values of the key columns of a row of `orders`.
OrderKey = tuple[str, ...]
# An item, and the plant that stocks it. That is None if the case has no stocks by plant.
StockKey = tuple[str, str | None]
# This is added to the id of work in progress whose order is also among those that are still to be planned.
EARLIER_LOT = ", earlier lot"


@dataclass(frozen=True)
class StartedWork:
    """What a plan has started by some time."""

    made: Mapping[OrderKey, float]  # the quantity of each order; work that is under way counts in full
    under_way: Collection[OrderKey] = ()  # the orders whose work has started and not yet ended


@dataclass(frozen=True)
class RunningWork:
    """A row of `in_progress` that has not ended when the horizon starts."""

    id: str
    product_id: str
    place: str  # as in a `Placement`
    end: datetime
    quantity: float  # what it has yet to deliver
    precision: float = 0.0  # how far off that may be, where it is worked out from the end
    transfer_time: timedelta = timedelta()  # from its end until it is where it is wanted


@dataclass(frozen=True)
class RolloverInput:
    """What is known of the past when the next horizon's opening state is worked out."""

    last: PlannedCase  # the last published plan
    export_start: Moment  # the export's own horizon start; it lists the movements from then on
    actual_tables: Collection[str]  # the tables to take from the export, and not from the last plan
    backlog: Mapping[StockKey, float]  # how far each stock was below zero when the last plan started
    settled_orders: Collection[OrderKey] = ()  # the export says how far these are, so their planned work does not go on
    unmade: Mapping[OrderKey, float] = field(default_factory=dict)  # by order, what was planned and has not happened
    assumptions: Sequence[Edit] = ()  # those of the `CarriedCase` that the last plan was made for

    def stock_count_time(self, start: Moment) -> Moment:
        """Return the time at which the export's stocks were counted, given the start of the new horizon.

        That is the export's own start if it lies between the last plan's start and the new one. Otherwise the export
        does not tell, and its stocks are taken to hold at the new start.
        """
        return self.export_start if self.last.case.settings["horizon_start"] < self.export_start < start else start


class OrderHistory(NamedTuple):
    """What has become of an order of the export or of the last plan."""

    order: Row  # its row of `orders`
    state: str  # as in the table `order_actuals`
    ordered: float
    made: float  # by the export, or else by the plans so far


class RolloverWarning(NamedTuple):
    """Tells the user of something that the opening state rests on, and what to do if that is wrong."""

    message: str
    advice: str


@dataclass(frozen=True)
class CarriedCase:
    """The next horizon's case, with its opening state filled in."""

    case: Case
    backlog: Mapping[StockKey, float] = field(default_factory=dict)  # how far each stock starts below zero
    assumed_work: Sequence[str] = ()  # the work that is under way by the last plan, and belongs to no single order
    # What the plans have done to rows of the export, such as a cargo that is half loaded. The next roll gets them back.
    assumptions: Sequence[Edit] = ()
    warnings: Sequence[RolloverWarning] = ()


class Rollover(ABC):
    """Says how far a plan has come by some time, and what state that leaves the plant in."""

    # The input tables that give the state when the horizon starts, each with the columns that do so.
    opening_columns: Mapping[str, Sequence[str]]
    # The input tables that list fixed work. Their rows have a start and no end.
    fixed_work_tables: Collection[str] = ()
    # The column of `orders` that has the least lot, if orders are made in lots. Empty cells mean a single lot.
    split_column: str | None = None
    # The column of `orders` that tells one use of an id from the next, if ids come back as those of trucks do.
    arrival_column: str | None = None

    @abstractmethod
    def started_work(self, last: PlannedCase, start: Moment) -> StartedWork:
        """Return what the last plan has started before the next horizon starts."""

    @abstractmethod
    def carry_over(self, case: Case, past: RolloverInput | None) -> CarriedCase:
        """Fill in the opening state of a case whose horizon has moved, and drop the rows that are now in the past.

        The caller has already taken what is made off the orders. `past` is None if there is no earlier plan.
        """

    def with_order_history(self, case: Case, history: Sequence[OrderHistory], last: Case | None) -> Case:
        """Return a case of open orders with whatever it must still know of the rest. `last` is the case before it."""
        return case

    def opening_state(self, case: Case) -> Frames:
        """Return the `opening_columns` of a case. A planner that has stocks by plant adds `plant_id` to `inventory`."""
        return {name: case.tables[name].select(columns) for name, columns in self.opening_columns.items()}

    def lasting_part(self, edit: Edit) -> Edit | None:
        """Return what later exports should still get of an edit of the opening state, such as a stock's capacity."""
        return None

    def is_edit_over(self, case: Case, edit: Edit) -> bool | None:
        """Return whether a carried edit no longer matters to the next case, or None if its dates tell that."""
        return None

    def made_by(self, last: PlannedCase, time: Moment) -> Mapping[OrderKey, float]:
        """Return the quantity of each order that a plant would have confirmed by this time, had it kept to the plan."""
        started = self.started_work(last, time)
        return {key: quantity for key, quantity in started.made.items() if key not in started.under_way}

    def list_running_work(self, case: Case) -> Sequence[RunningWork]:
        """Return the case's work in progress. Only a planner that has the table `in_progress` needs this."""
        return ()

    def align_plan(self, case: Case, past: RolloverInput) -> PlannedCase:
        """Return the last plan with its work under the export's ids, and without the work that was done early.

        Only a planner whose work belongs to no single order needs this.
        """
        return past.last
