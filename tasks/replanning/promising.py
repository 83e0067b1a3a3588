"""Answers an enquiry against the latest plan, and makes the run that adds the order if it is accepted."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import lru_cache
from math import inf
from pathlib import Path
from typing import Any

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Quote
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.errors import UsageError
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, Table
from phosplan.models.core.views import format_amount
from phosplan.models.registry import get_planner
from phosplan.models.replanning.horizons import as_instant, current_moment
from phosplan.models.replanning.promise_rules import at_each_plant
from phosplan.models.replanning.promising import find_delivery
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.problems import suggest_name
from phosplan.tasks.replanning.derived_runs import derived_run_request
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_runs import StoredRun, latest_run
from phosplan.tasks.values.given import parse_user_values

TimeInput = str | date | datetime

# No id has a control character, so this cannot clash with one.
UNNAMED = "\x1frequest"


@dataclass(frozen=True)
class PromiseAnswer:
    """The answer to an enquiry. Its `quote` is None if no way to deliver was found."""

    planner: Planner
    case: Case
    enquiry: Enquiry
    unallocated: float  # the product's stock at the due date that nothing else needs
    quote: Quote | None
    is_proven_late: bool  # no plan delivers by the due date and keeps the other orders

    @property
    def on_time(self) -> bool:
        """Whether the quantity can be delivered by the due date."""
        return self.quote is not None and self.quote.time <= self.enquiry.due

    def can_be_accepted(self, *, later: bool) -> bool:
        """Return whether there is a delivery to accept: on time, or with `later` at whatever time was found."""
        return self.on_time or (later and self.quote is not None)

    @property
    def message(self) -> str:
        """The answer in words."""
        quote, enquiry, time = self.quote, self.enquiry, TimeGrid(self.case)
        format_quantity = self.planner.service.format_quantity
        what = f"{format_quantity(enquiry.quantity)} of {enquiry.product_id}"
        if quote is None:
            return (
                f"No. No way was found to deliver {what} within the horizon without making another order late."
                f"{self._certainty}"
            )
        made = enquiry.quantity - quote.from_stock
        parts = [f"{format_quantity(quote.from_stock)} from stock"] if quote.from_stock > 0 else []
        parts += [f"{format_quantity(made)} to be made"] if made > 1e-6 else []
        verdict = "Yes." if self.on_time else f"Not by {time.format_time(enquiry.due)}."
        direction = "falls" if quote.extra_cost < -0.005 else "rises"
        effect = f"The cost {direction} by {format_amount(abs(quote.extra_cost))}."
        where = f" at {quote.plant}" if quote.plant else ""
        return (
            f"{verdict} {what} can be delivered{where} by {time.format_time(quote.time)}: {' and '.join(parts)}. "
            f"{effect}{quote.caveat}{self._certainty}"
        )

    @property
    def _certainty(self) -> str:
        """The sentence that says whether a no is proven, with a space before it."""
        if self.on_time:
            return ""
        due = TimeGrid(self.case).format_time(self.enquiry.due)
        if self.is_proven_late:
            return f" It is proven that no plan delivers it by {due} and keeps the other orders."
        return f" The no is not proven: a longer search may find a way to deliver by {due}."

    def summary(self) -> dict[str, Any]:
        """Return the answer as the plain data that the API, the flow and the board give."""
        quote = self.quote
        return {
            "on_time": self.on_time,
            "time": quote.time if quote else None,
            "unallocated": self.unallocated,
            "from_stock": quote.from_stock if quote else None,
            "extra_cost": quote.extra_cost if quote else None,
            "plant": quote.plant if quote else None,
            "proven": None if self.on_time else self.is_proven_late,
            "message": self.message,
        }


def require_latest_plan(out: Path, planner: str) -> StoredRun:
    """Return a planner's latest plan, or raise a `UsageError` if it has none."""
    if (latest := latest_run(out, get_planner(planner).name)) is None:
        raise UsageError(f"There is no plan of {planner} in {out}. Run it first.")
    return latest


def create_promiser(planner: Planner, planned: PlannedCase) -> OrderPromiser:
    """Prepare to answer enquiries against a plan, or raise a `UsageError` if the planner makes no promises."""
    if planner.promiser_type is None:
        raise UsageError(f"The {planner.name} planner makes no promises.")
    return planner.promiser_type(planned)


def require_all_demand(run: StoredRun) -> None:
    """Raise a `UsageError` if a plan was made without the promises and repairs that are still carried."""
    if run.carry_over.omits_demand:
        raise UsageError(
            "The latest plan lacks earlier promises or repairs, so it could sell a stock twice. Roll it forward first."
        )


@lru_cache(maxsize=4)
def load_promiser(run: StoredRun) -> tuple[StoredRun, OrderPromiser]:
    """Return a run with its promiser. Both are kept for the next enquiry, since a run never changes."""
    require_all_demand(run)
    return run, create_promiser(run.planner, PlannedCase(run.case, run.plan))


def answer_enquiry(
    planner: Planner,
    case: Case,
    promiser: OrderPromiser,
    product: str,
    quantity: float,
    due: TimeInput,
    now: TimeInput | None,
    order: str | None,
    plant: str | None = None,
) -> PromiseAnswer:
    """Validate what a user has asked, and get a quote for it. `order` is the id that the new order would get."""
    require_supply(promiser, product, quantity, plant)
    if order is not None:
        require_new_order_id(case, order)
    moment = parse_present(planner, case, now)
    enquiry = Enquiry(order or UNNAMED, product, float(quantity), parse_due(planner, case, due, moment), moment, plant)
    found = find_delivery(planner, promiser, enquiry, SolveOptions())
    places = at_each_plant(promiser, replace(enquiry, plant=found.quote.plant) if found.quote else enquiry)
    unallocated = max(map(promiser.unallocated_stock, places))
    return PromiseAnswer(planner, case, enquiry, unallocated, found.quote, found.is_proven_late)


def require_supply(promiser: OrderPromiser, product: str, quantity: float, plant: str | None) -> None:
    """Raise a `UsageError` unless this product, quantity and plant can be asked for."""
    if product not in promiser.products:
        meant = suggest_name(product, promiser.products, cutoff=0.6)
        raise UsageError(f"The plan's case cannot supply {product}." + (f" Did you mean {meant}?" if meant else ""))
    if not 0 < quantity < inf:
        raise UsageError(f"The quantity must be above 0, not {quantity}.")
    if plant is not None and plant not in promiser.plants:
        advice = f"Choose from: {', '.join(promiser.plants)}." if promiser.plants else "Leave the plant out."
        raise UsageError(f"The plan's case has no plant {plant} to deliver at. {advice}")


def require_new_order_id(case: Case, order: str) -> None:
    """Raise a `UsageError` unless a new order can have this id."""
    taken = (case.tables[name]["order_id"] for name in ("orders", "in_progress") if name in case.tables)
    if not order.strip() or order != order.strip() or any(order in names for names in taken):
        raise UsageError(f"'{order}' cannot be the id of a new order: it is taken, empty, or has spaces around it.")


def parse_present(planner: Planner, case: Case, now: TimeInput | None) -> Moment:
    """Return the time before which nothing may change, from what a user has given or else from the clock."""
    table = Table("a promise", "", (replace(planner.settings[0], name="now"),))
    given = parse_user_values(case, table, {"now": now})["now"]
    return current_moment(case, as_instant(case, given or datetime.now(UTC)))


def parse_due(planner: Planner, case: Case, due: TimeInput, now: Moment) -> Moment:
    """Return a due date that a user has given, or raise a `UsageError` if it is past or after the horizon."""
    table, time = Table("a promise", "", (replace(planner.settings[1], name="due"),)), TimeGrid(case)
    moment = parse_user_values(case, table, {"due": due})["due"]
    if moment is None or not now <= moment <= time.end:
        raise UsageError(
            f"The date must lie between {time.format_time(now)} and the end of the horizon, "
            f"{time.format_time(time.end)}."
        )
    return moment


def require_order_id(accept: str | None, *, accept_later: bool) -> None:
    """Raise a `UsageError` if a later date is to be accepted, but no id is given for the order."""
    if accept_later and not accept:
        raise UsageError("To accept a later date, also give the id of the new order to accept.")


def acceptance_request(run: StoredRun, out: Path, answer: PromiseAnswer) -> RunRequest:
    """Return the run that adds a quoted order to the plan of `run`, and publishes that."""
    assert answer.quote is not None
    return quote_request(run, out, answer.enquiry, answer.quote)


def quote_request(run: StoredRun, out: Path, enquiry: Enquiry, quote: Quote) -> RunRequest:
    """Return the run that checks and publishes the plan of a quote, which was made against the plan of `run`."""
    if any(each.key == (enquiry.order_id,) for each in run.carry_over.order_progress):
        raise UsageError(f"An earlier plan has made an order {enquiry.order_id}. Choose another id.")
    solution = run.planner.replanner.evaluate_decisions(apply_edits(run.case, quote.edits), quote.decisions)
    when = TimeGrid(run.case).format_time(quote.time)
    quantity = run.planner.service.format_quantity(enquiry.quantity)
    note = f"Order {enquiry.order_id} is promised: {quantity} of {enquiry.product_id} by {when}."
    return derived_run_request(run, out, quote.edits, note, solution=solution)
