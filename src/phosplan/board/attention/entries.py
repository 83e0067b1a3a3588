"""Defines one thing that needs attention, and the links that lead from it to the board's pages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum


class Kind(StrEnum):
    """What an entry is about. The gravest comes first."""

    UNREADABLE = "unreadable"
    FAILED_RUN = "failed_run"
    OVERDUE_RUN = "overdue_run"
    AT_RISK = "at_risk"
    UNSERVED = "unserved"
    LEFT_OUT = "left_out"  # work that is no order, such as a ship that is not loaded
    LATE = "late"
    STOCK = "stock"
    PURCHASE = "purchase"
    STALE_EXPORT = "stale_export"
    ASSUMPTION = "assumption"
    ALERT = "alert"  # any other alert of a plan, such as a pin that is not kept


@dataclass(frozen=True)
class Link:
    """Leads to one of a planner's pages, such as `orders` with the query {"order": "4711"}."""

    title: str
    planner: str
    page: str
    query: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Entry:
    """One thing that needs attention."""

    kind: Kind
    planners: Sequence[str]  # those that it concerns, of which there are two for an order that waits for the mine
    title: str
    text: str = ""
    links: Sequence[Link] = ()
    run: str | None = None  # the id of the run that it is about, if it is about a run
    order: str | None = None  # the id of the order that it is about
