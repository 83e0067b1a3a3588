"""Answers a request against the latest plan, and makes the run that accepts it."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import lru_cache
from math import inf
from pathlib import Path
from typing import Any

from phosplan.models.errors import UsageError
from phosplan.models.planner import Planner
from phosplan.models.registry import get_planner
from phosplan.models.replanning.calendar import Calendar
from phosplan.models.replanning.edits import edited
from phosplan.models.replanning.hooks import Desk, Fit, Planned, Request
from phosplan.models.replanning.horizons import as_instant, present
from phosplan.models.solving import Solution, SolveOptions
from phosplan.models.tables import Case, Table
from phosplan.models.view import amount
from phosplan.tasks.problems import nearest
from phosplan.tasks.replanning.sequels import sequel_to
from phosplan.tasks.run import Run
from phosplan.tasks.stored import StoredRun, latest_run
from phosplan.tasks.values.given import given_row

When = str | date | datetime

# No id has a control character, so this cannot clash with one.
_UNNAMED = "\x1frequest"


@dataclass(frozen=True)
class Answer:
    case: Case
    request: Request
    unallocated: float
    fit: Fit | None

    @property
    def on_time(self) -> bool:
        return self.fit is not None and self.fit.time <= self.request.due

    @property
    def message(self) -> str:
        fit, asked, time = self.fit, self.request, Calendar(self.case)
        what = f"{amount(asked.quantity)} of {asked.product_id}"
        if fit is None:
            return f"No. No way was found to deliver {what} within the horizon without making another order late."
        made = asked.quantity - fit.from_stock
        parts = [f"{amount(fit.from_stock)} from stock"] if fit.from_stock > 0 else []
        parts += [f"{amount(made)} to be made"] if made > 1e-6 else []
        verdict = "Yes." if self.on_time else f"Not by {time.at(asked.due)}."
        effect = f"The objective {'falls' if fit.extra_cost < -0.005 else 'rises'} by {amount(abs(fit.extra_cost))}."
        return f"{verdict} {what} can be delivered by {time.at(fit.time)}: {' and '.join(parts)}. {effect}{fit.caveat}"

    def summary(self) -> dict[str, Any]:
        fit = self.fit
        return {
            "on_time": self.on_time,
            "time": fit.time if fit else None,
            "unallocated": self.unallocated,
            "from_stock": fit.from_stock if fit else None,
            "extra_cost": fit.extra_cost if fit else None,
            "message": self.message,
        }


def latest_plan(out: Path, planner: str) -> StoredRun:
    if (latest := latest_run(out, get_planner(planner).name)) is None:
        raise UsageError(f"There is no plan of {planner} in {out}. Run it first.")
    return latest


def open_desk(planner: Planner, planned: Planned) -> Desk:
    if planner.replanner.desk is None:
        raise UsageError(f"The {planner.name} planner makes no promises.")
    return planner.replanner.desk(planned)


def require_all_demand(run: StoredRun) -> None:
    if run.memory.set_aside:
        raise UsageError(
            "The latest plan lacks earlier promises or repairs, so it could sell a stock twice. Roll it forward first."
        )


@lru_cache(maxsize=4)
def loaded(run: StoredRun) -> tuple[StoredRun, Desk]:
    """A run never changes, so it is loaded once."""
    require_all_demand(run)
    return run, open_desk(run.planner, Planned(run.case, run.plan))


def ask(
    planner: Planner,
    case: Case,
    desk: Desk,
    product: str,
    quantity: float,
    due: When,
    now: When | None,
    order: str | None,
) -> Answer:
    if product not in desk.products:
        meant = nearest(product, desk.products, cutoff=0.6)
        raise UsageError(f"The plan's case cannot supply {product}." + (f" Did you mean {meant}?" if meant else ""))
    if not 0 < quantity < inf:
        raise UsageError(f"The quantity must be above 0, not {quantity}.")
    taken = (case.tables[name]["order_id"] for name in ("orders", "in_progress") if name in case.tables)
    if order is not None and (not order.strip() or order != order.strip() or any(order in names for names in taken)):
        raise UsageError(f"'{order}' cannot be the id of a new order: it is taken, empty, or has spaces around it.")
    first, last = planner.settings[:2]
    times = given_row(
        case, Table("a promise", "", (replace(last, name="due"), replace(first, name="now"))), {"due": due, "now": now}
    )
    moment, time = present(case, as_instant(case, times["now"] or datetime.now(UTC))), Calendar(case)
    if times["due"] is None or not moment <= times["due"] <= time.end:
        raise UsageError(
            f"The date must lie between {time.at(moment)} and the end of the horizon, {time.at(time.end)}."
        )
    request = Request(order or _UNNAMED, product, float(quantity), times["due"], moment)
    return Answer(case, request, desk.unallocated(request), desk.fit(request, SolveOptions()))


def accepting(run: StoredRun, out: Path, answer: Answer) -> Run:
    assert answer.fit is not None
    fit, asked = answer.fit, answer.request
    if any(each.key == (asked.order_id,) for each in run.memory.done):
        raise UsageError(f"An earlier plan has made an order {asked.order_id}. Choose another id.")
    given: Solution = run.planner.replanner.adopt(edited(run.case, fit.edits), fit.decisions)
    when = Calendar(run.case).at(fit.time)
    note = f"Order {asked.order_id} is promised: {amount(asked.quantity)} of {asked.product_id} by {when}."
    return sequel_to(run, out, fit.edits, note, given=given)
