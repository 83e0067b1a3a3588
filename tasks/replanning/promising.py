"""Answers a request against the latest plan, and makes the run that accepts it."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import lru_cache
from math import inf
from pathlib import Path
from typing import Any

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.promising import Enquiry, OrderPromiser, Quote
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.errors import UsageError
from phosplan.models.core.solutions import Solution, SolveOptions
from phosplan.models.core.tables import Case, Table
from phosplan.models.core.views import format_amount
from phosplan.models.registry import get_planner
from phosplan.models.replanning.horizons import as_instant, current_moment
from phosplan.models.replanning.time_grid import TimeGrid
from phosplan.tasks.problems import suggest_name
from phosplan.tasks.replanning.derived_runs import derived_run_request
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_runs import StoredRun, latest_run
from phosplan.tasks.values.given import parse_user_values

TimeInput = str | date | datetime

# No id has a control character, so this cannot clash with one.
_UNNAMED = "\x1frequest"


@dataclass(frozen=True)
class PromiseAnswer:
    case: Case
    enquiry: Enquiry
    unallocated: float
    quote: Quote | None

    @property
    def on_time(self) -> bool:
        return self.quote is not None and self.quote.time <= self.enquiry.due

    @property
    def message(self) -> str:
        fit, asked, time = self.quote, self.enquiry, TimeGrid(self.case)
        what = f"{format_amount(asked.quantity)} of {asked.product_id}"
        if fit is None:
            return f"No. No way was found to deliver {what} within the horizon without making another order late."
        made = asked.quantity - fit.from_stock
        parts = [f"{format_amount(fit.from_stock)} from stock"] if fit.from_stock > 0 else []
        parts += [f"{format_amount(made)} to be made"] if made > 1e-6 else []
        verdict = "Yes." if self.on_time else f"Not by {time.format_time(asked.due)}."
        effect = (
            f"The objective {'falls' if fit.extra_cost < -0.005 else 'rises'} by {format_amount(abs(fit.extra_cost))}."
        )
        return (
            f"{verdict} {what} can be delivered by {time.format_time(fit.time)}: {' and '.join(parts)}. "
            f"{effect}{fit.caveat}"
        )

    def summary(self) -> dict[str, Any]:
        fit = self.quote
        return {
            "on_time": self.on_time,
            "time": fit.time if fit else None,
            "unallocated": self.unallocated,
            "from_stock": fit.from_stock if fit else None,
            "extra_cost": fit.extra_cost if fit else None,
            "message": self.message,
        }


def require_latest_plan(out: Path, planner: str) -> StoredRun:
    if (latest := latest_run(out, get_planner(planner).name)) is None:
        raise UsageError(f"There is no plan of {planner} in {out}. Run it first.")
    return latest


def create_promiser(planner: Planner, planned: PlannedCase) -> OrderPromiser:
    if planner.promiser_type is None:
        raise UsageError(f"The {planner.name} planner makes no promises.")
    return planner.promiser_type(planned)


def require_all_demand(run: StoredRun) -> None:
    if run.carry_over.omits_demand:
        raise UsageError(
            "The latest plan lacks earlier promises or repairs, so it could sell a stock twice. Roll it forward first."
        )


@lru_cache(maxsize=4)
def load_promiser(run: StoredRun) -> tuple[StoredRun, OrderPromiser]:
    """A run never changes, so it is loaded once."""
    require_all_demand(run)
    return run, create_promiser(run.planner, PlannedCase(run.case, run.plan))


def answer_enquiry(
    planner: Planner,
    case: Case,
    desk: OrderPromiser,
    product: str,
    quantity: float,
    due: TimeInput,
    now: TimeInput | None,
    order: str | None,
) -> PromiseAnswer:
    if product not in desk.products:
        meant = suggest_name(product, desk.products, cutoff=0.6)
        raise UsageError(f"The plan's case cannot supply {product}." + (f" Did you mean {meant}?" if meant else ""))
    if not 0 < quantity < inf:
        raise UsageError(f"The quantity must be above 0, not {quantity}.")
    taken = (case.tables[name]["order_id"] for name in ("orders", "in_progress") if name in case.tables)
    if order is not None and (not order.strip() or order != order.strip() or any(order in names for names in taken)):
        raise UsageError(f"'{order}' cannot be the id of a new order: it is taken, empty, or has spaces around it.")
    first, last = planner.settings[:2]
    times = parse_user_values(
        case, Table("a promise", "", (replace(last, name="due"), replace(first, name="now"))), {"due": due, "now": now}
    )
    moment, time = current_moment(case, as_instant(case, times["now"] or datetime.now(UTC))), TimeGrid(case)
    if times["due"] is None or not moment <= times["due"] <= time.end:
        raise UsageError(
            f"The date must lie between {time.format_time(moment)} and the end of the horizon, "
            f"{time.format_time(time.end)}."
        )
    request = Enquiry(order or _UNNAMED, product, float(quantity), times["due"], moment)
    return PromiseAnswer(case, request, desk.unallocated_stock(request), desk.quote(request, SolveOptions()))


def acceptance_request(run: StoredRun, out: Path, answer: PromiseAnswer) -> RunRequest:
    assert answer.quote is not None
    fit, asked = answer.quote, answer.enquiry
    if any(each.key == (asked.order_id,) for each in run.carry_over.order_progress):
        raise UsageError(f"An earlier plan has made an order {asked.order_id}. Choose another id.")
    given: Solution = run.planner.replanner.evaluate_decisions(apply_edits(run.case, fit.edits), fit.decisions)
    when = TimeGrid(run.case).format_time(fit.time)
    note = f"Order {asked.order_id} is promised: {format_amount(asked.quantity)} of {asked.product_id} by {when}."
    return derived_run_request(run, out, fit.edits, note, solution=given)
