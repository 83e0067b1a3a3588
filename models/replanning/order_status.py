"""Declares and fills the result table `order_status`, and sums it up as service and as alerts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from functools import lru_cache

import polars as pl

from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.service import Reason, ServiceReporter
from phosplan.models.core.service import OrderOutcome, OrderStatus
from phosplan.models.core.tables import Row, Table, boolean, instant, number, text
from phosplan.models.core.views import format_amount, format_local_time

ORDER_STATUS = Table(
    "order_status",
    "What the plan does with every order, or truck. Empty without a plan.",
    (
        text("order_id", "The order, or the truck."),
        text("status", "A deferred order is left to a later horizon.", choices=tuple(map(str, OrderStatus))),
        instant("due", "When it is wanted. A day is due at its end.", nullable=True),
        instant("end", "When it is complete. Empty if it is not planned.", nullable=True),
        number("late_hours", "h", "From due to end, if it is late."),
        text("reason", "Why it is late, unserved or deferred, and what binds.", nullable=True),
        boolean("unavoidable", "It would fall short even as the only order. Empty: not known.", nullable=True),
        number("quantity", "", "In the unit of the orders."),
        number("priority", "", "A higher one is served first."),
    ),
    key=("order_id",),
)

_NOT_PLANNED = Reason("The draft has no work for it, and needs re-optimising.")


@dataclass(frozen=True)
class ServiceCount:
    """How many orders have one status, and their quantity."""

    status: OrderStatus
    orders: int
    quantity: float


def order_status_table(planner: Planner, planned: PlannedCase) -> pl.DataFrame:
    """Build the table for a plan: unserved orders first, then late ones, each by priority."""
    outcomes = planner.service.list_outcomes(planned)
    short = [each for each in outcomes if each.status is not OrderStatus.ON_TIME]
    reasons = planner.service.find_reasons(planned, short) if short else {}
    return _outcomes_table(outcomes, reasons)


@lru_cache(maxsize=16)
def draft_status_table(draft: DraftPlan) -> pl.DataFrame:
    """Build the table for a draft, once. A broken one gets no true reasons, since those are read from a valid plan."""
    planned = PlannedCase(draft.case, draft.tables)
    if not draft.faults:
        return order_status_table(draft.planner, planned)
    outcomes = draft.planner.service.list_outcomes(planned)
    unserved = {each.order_id: _NOT_PLANNED for each in outcomes if each.status is OrderStatus.UNSERVED}
    return _outcomes_table(outcomes, unserved)


def _outcomes_table(outcomes: Iterable[OrderOutcome], reasons: Mapping[str, Reason]) -> pl.DataFrame:
    """Build the table from the orders' outcomes, and from the reasons that are known."""
    rows = [_row(each, reasons.get(each.order_id) if each.quantity else _skipped(each)) for each in outcomes]
    gravity = pl.col("status").cast(pl.Enum(["unserved", "late", "deferred", "on_time"]))
    return ORDER_STATUS.frame(rows).sort(gravity, -pl.col("priority"), "due", "order_id", nulls_last=True)


def _skipped(outcome: OrderOutcome) -> Reason:
    return Reason(outcome.skip_reason or "Its quantity is 0, so there is nothing to plan.")


def _row(outcome: OrderOutcome, reason: Reason | None) -> Row:
    is_unavoidable = reason.is_unavoidable if reason and outcome.status is not OrderStatus.DEFERRED else None
    return {
        "order_id": outcome.order_id,
        "status": outcome.status.value,
        "due": outcome.due,
        "end": outcome.end,
        "late_hours": outcome.late_hours,
        "reason": reason and f"{reason.text} {_describe_alone(outcome, is_unavoidable)}".strip(),
        "unavoidable": is_unavoidable,
        "quantity": outcome.quantity,
        "priority": outcome.priority,
    }


def _describe_alone(outcome: OrderOutcome, is_unavoidable: bool | None) -> str:
    """Say how an order would fare as the only one. One that is left out here may be only late then."""
    if not is_unavoidable:
        return "" if is_unavoidable is None else "Alone it could be met."
    if outcome.status is OrderStatus.LATE:
        return "Some delay is unavoidable."
    return f"No plan can meet it{' on time' if outcome.due else ''}."


def count_service(order_status: pl.DataFrame) -> list[ServiceCount]:
    """Count the orders of each status, leaving out those for a quantity of 0."""
    real = order_status.filter(pl.col("quantity") > 0)
    groups = ((status, real.filter(status=status.value)) for status in OrderStatus)
    return [ServiceCount(status, rows.height, float(rows["quantity"].sum())) for status, rows in groups]


def describe_service(reporter: ServiceReporter, order_status: pl.DataFrame) -> str:
    """Return a sentence such as "Of 78 orders, 3 are late and 12 are unserved.", or "" if all are on time."""
    return _describe_counts(reporter.noun, count_service(order_status))


def describe_other_service(reporter: ServiceReporter, others: Sequence[OrderOutcome]) -> str:
    """Return the same sentence for what is served besides the orders, such as "Of 15 ships, 1 is unserved."."""
    return _describe_counts(reporter.other_noun, count_service(_outcomes_table(others, {}))) if others else ""


def _describe_counts(noun: str, counts: Sequence[ServiceCount]) -> str:
    parts = [
        f"{each.orders:,} {'is' if each.orders == 1 else 'are'} {each.status}"
        for each in counts
        if each.orders and each.status is not OrderStatus.ON_TIME
    ]
    total = sum(each.orders for each in counts)
    listed = " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
    return f"Of {total:,} {noun}{'s' * (total != 1)}, {listed}." if parts else ""


def service_alerts(reporter: ServiceReporter, order_status: pl.DataFrame, zone: tzinfo) -> Iterator[str]:
    """Yield an alert for each unserved or late order, with its reason."""
    for row in order_status.filter(pl.col("status").is_in(["unserved", "late"])).iter_rows(named=True):
        yield f"{describe_shortfall(reporter, row, zone)}. {row['reason'] or ''}".strip()


def describe_shortfall(reporter: ServiceReporter, row: Row, zone: tzinfo) -> str:
    """Word a late or unserved row of `order_status`, such as "Order 7 (40 t) is unserved"."""
    quantity = f"{format_amount(row['quantity'])} {reporter.unit}".strip()
    subject = f"{reporter.noun.capitalize()} {row['order_id']} ({quantity})"
    if row["status"] != OrderStatus.LATE:
        return f"{subject} is unserved"
    return f"{subject} is {_format_hours(row['late_hours'])} late, and ends on {format_local_time(row['end'], zone)}"


def _format_hours(hours: float) -> str:
    return f"{hours / 24:,.1f}".removesuffix(".0") + " days" if hours >= 48 else f"{format_amount(hours)} h"
