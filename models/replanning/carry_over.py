"""Defines what a run hands on to the next roll, besides its case and its plan."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.rollover import OrderKey, StockKey
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import SETTINGS_TABLE, Case
from phosplan.models.replanning.exports import ExportSummary
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.merging import squash_edits
from phosplan.models.replanning.order_book import QUANTITY_TOLERANCE, BookEntry, orders_by_key


@dataclass(frozen=True)
class OrderProgress:
    """How much is taken as made or begun of an order that the export lists as open."""

    key: OrderKey
    made: float
    ordered: float
    due: str  # the order's date as text, which tells whether a later export has changed it

    @property
    def is_finished(self) -> bool:
        """Whether all of it is made."""
        return self.made >= self.ordered - QUANTITY_TOLERANCE


@dataclass(frozen=True)
class CarryOver:
    """What a run hands on to the next roll, besides its case and its plan. It is stored as carried.json."""

    export_digests: Mapping[str, str]  # by opening table, to tell whether the next export has changed it
    order_progress: Sequence[OrderProgress] = ()
    backlog: Mapping[StockKey, float] = field(default_factory=dict)  # how far each stock started below zero
    edits: Sequence[Edit] = ()  # the changes that were made in phosplan, and that the export does not have yet
    omits_demand: bool = False  # some of those edits change the demand, and were not applied to this run's case
    export: ExportSummary | None = None  # None in a run of a release that did not keep it
    matched_work: Mapping[str, str] = field(default_factory=dict)  # the order of work in progress, by the ERP's id
    assumptions: Sequence[Edit] = ()  # see `CarriedCase`

    @cached_property
    def made_before(self) -> dict[OrderKey, float]:
        """The quantity of each order that the run took as made or begun."""
        return {each.key: each.made for each in self.order_progress}

    def with_edits(self, planner: Planner, edits: Iterable[Edit]) -> "CarryOver":
        """Add edits to those that are carried.

        An edit of the opening state or of the horizon is left out, since the run's case itself hands that on.
        """
        opening = {**planner.rollover.opening_columns, SETTINGS_TABLE.name: ("horizon_start", "horizon_end")}
        parts = (
            each
            if set(each.values or each.row).isdisjoint(opening.get(each.table, ()))
            else planner.rollover.lasting_part(each)
            for each in edits
        )
        lasting = filter(None, parts)
        return replace(self, edits=squash_edits([*self.edits, *lasting], planner.tables))

    def last_export(self, planner: Planner, case: Case) -> ExportSummary:
        """Return the summary of the run's export or, if it has none, what the run's `case` shows of that."""
        if self.export:
            return self.export
        quantities = {key: order["quantity"] for key, order in orders_by_key(planner, case).items()}
        quantities |= {each.key: each.ordered for each in self.order_progress}
        start = as_instant(case, case.settings["horizon_start"])
        book = {key: BookEntry(quantity, quantity, None, quantity) for key, quantity in quantities.items()}
        return ExportSummary("", start, start, {}, book)
