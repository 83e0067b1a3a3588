"""The part of the contract that carries a plant's state from one horizon to the next."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.tables import Case

# The values of the key columns of a row of `orders`.
OrderKey = tuple[str, ...]


@dataclass(frozen=True)
class StartedWork:
    """What a plan has started by some time."""

    made: Mapping[OrderKey, float]  # the quantity of each order; work that is under way counts in full
    under_way: Collection[OrderKey] = ()  # the orders whose work has started and not yet ended


@dataclass(frozen=True)
class RolloverInput:
    """What is known of the past when the next horizon's opening state is worked out."""

    last: PlannedCase  # the last published plan
    export_start: Moment  # the export's own horizon start; it lists the movements from then on
    actual_tables: Collection[str]  # the opening tables to take from the export, and not from the last plan
    backlog: Mapping[str, float]  # by item, how far its stock was below zero when the last plan started

    def stock_count_time(self, start: Moment) -> Moment:
        """Return the time at which the export's stocks were counted, given the start of the new horizon.

        That is the export's own start if it lies between the last plan's start and the new one. Otherwise the export
        does not tell, and its stocks are taken to hold at the new start.
        """
        return self.export_start if self.last.case.settings["horizon_start"] < self.export_start < start else start


@dataclass(frozen=True)
class CarriedCase:
    """The next horizon's case, with its opening state filled in."""

    case: Case
    backlog: Mapping[str, float] = field(default_factory=dict)  # by item, how far its stock starts below zero


class Rollover(ABC):
    """Says how far a plan has come by some time, and what state that leaves the plant in."""

    # The input tables that give the state when the horizon starts, each with the columns that do so.
    opening_columns: Mapping[str, Sequence[str]]
    # The input tables that list fixed work. Their rows have a start and no end.
    fixed_work_tables: Collection[str] = ()

    @abstractmethod
    def started_work(self, last: PlannedCase, start: Moment) -> StartedWork:
        """Return what the last plan has started before the next horizon starts."""

    @abstractmethod
    def carry_over(self, case: Case, past: RolloverInput | None) -> CarriedCase:
        """Fill in the opening state of a case whose horizon has moved, and drop the rows that are now in the past.

        The caller has already taken what is made off the orders. `past` is None if there is no earlier plan.
        """
