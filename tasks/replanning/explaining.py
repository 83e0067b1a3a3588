"""Explains a stored run: which limits conflict and what would repair the case, or what a plan's limits cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from time import monotonic

import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits, with_settings
from phosplan.models.core.errors import UsageError
from phosplan.models.core.service import OrderOutcome, OrderStatus, unpriced_unserved
from phosplan.models.core.solutions import Solution, SolveOptions, Status
from phosplan.models.core.tables import Case
from phosplan.models.core.views import list_names
from phosplan.models.replanning.repairing import AcceptsPlan, Offer, find_offers
from phosplan.models.replanning.tables import ENTRY_PRICES, REPAIRS, SAVINGS
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.record import BEST_EFFORT_ADVICE
from phosplan.tasks.run import require_valid_options
from phosplan.tasks.stored_runs import StoredRun
from phosplan.tasks.validate import find_errors

# Shares of the time limit: for another try at the case as it is, and for validating and publishing the offers.
_RETRY_SHARE, _PUBLISHING_SHARE = 0.15, 0.12
# The most that the prices of unused materials may take of the rest.
_ENTRY_PRICE_SHARE = 0.3
_MOST_NAMED = 5
# Ends the message of a search that has found nothing.
NO_REPAIR = "No repair was found in time."


@dataclass(frozen=True)
class ExplanationResult:
    """What `explain` has found out about a run."""

    run: StoredRun
    status: Status  # what is known of the case as it is, without any repair
    message: str
    offers: Sequence[Offer] = ()
    savings: pl.DataFrame = field(default_factory=lambda: SAVINGS.frame([]))
    entry_prices: pl.DataFrame = field(default_factory=lambda: ENTRY_PRICES.frame([]))

    @property
    def repairs(self) -> pl.DataFrame:
        """The offers as the table `repairs`, with a row for each change."""
        return REPAIRS.frame([row for number, offer in enumerate(self.offers, 1) for row in _rows(number, offer)])

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """The tables that are published, by name."""
        return {"repairs": self.repairs, "savings": self.savings, "entry_prices": self.entry_prices}


def _rows(number: int, offer: Offer) -> Iterator[dict[str, object]]:
    shared = {"offer": number, "kind": offer.kind, "smallest": offer.is_smallest, "objective": offer.solution.objective}
    changes = [(limit, f"{change.instruction}.") for limit, change in zip(offer.limits, offer.changes, strict=True)]
    for limit, change in changes or [("the time limit", "Change nothing: there is a plan.")]:
        yield shared | {"limit": limit, "change": change}


def explain(run: StoredRun, options: SolveOptions) -> ExplanationResult:
    """Find repairs if a run has no plan or leaves orders unserved, and otherwise price the limits that bind.

    For any plan, also find the prices at which the materials that it does not use would be used.
    """
    require_valid_options(options.time_limit, options.solver)
    status = Status(run.outcome["status"])
    if status in (Status.INVALID_INPUT, Status.FAILED):
        raise UsageError(f"The run {run.id} did not get as far as a verdict on its case. {run.outcome['message']}")
    options = replace(options, time_limit=(1 - _PUBLISHING_SHARE) * options.time_limit)
    if not status.has_plan:
        return _without_a_plan(run, status, TrialSolver(run.planner, options))
    planned, started = PlannedCase(run.case, run.plan), monotonic()
    share = replace(options, time_limit=_ENTRY_PRICE_SHARE * options.time_limit)
    entry_prices = ENTRY_PRICES.frame(list(run.planner.explainer.find_entry_prices(planned, share)))
    rest = replace(options, time_limit=options.time_limit - min(monotonic() - started, share.time_limit))
    return replace(_with_a_plan(run, status, planned, rest), entry_prices=entry_prices)


def _with_a_plan(run: StoredRun, status: Status, planned: PlannedCase, options: SolveOptions) -> ExplanationResult:
    """Look for repairs if the plan falls short, and otherwise price its limits."""
    outcomes = run.planner.service.list_all_outcomes(planned)
    if unpriced_unserved(outcomes) or _needs_best_effort(run):
        return _with_shortfall(run, outcomes, TrialSolver(run.planner, options))
    if (rows := run.planner.explainer.estimate_savings(planned, options)) is None:
        return ExplanationResult(run, status, _describe_sound_plan(outcomes))
    savings = SAVINGS.frame(list(rows)).sort("saving", descending=True, nulls_last=True, maintain_order=True)
    return ExplanationResult(
        run, status, f"The plan sits on {savings.height} of its limits on blends and stocks.", savings=savings
    )


def _describe_sound_plan(outcomes: Sequence[OrderOutcome]) -> str:
    if all(each.status not in (OrderStatus.LATE, OrderStatus.UNSERVED) for each in outcomes):
        return "The plan serves every order, so there is nothing to repair."
    return (
        "The plan breaks no limit, so there is nothing to repair. The orders that are late or left out were overdue "
        "already, or the plan may let them fall short at a cost."
    )


def _without_a_plan(run: StoredRun, status: Status, trials: TrialSolver) -> ExplanationResult:
    """Look for repairs. If the run only ran out of time, first try the case as it is once more."""
    reason = run.outcome["message"].removesuffix(f" {BEST_EFFORT_ADVICE}")
    if status is Status.NO_PLAN:
        again = trials.solve(run.case, _RETRY_SHARE * trials.options.time_limit)
        if again.tables and (solution := trials.checked_solution(run.case, again.tables, again)):
            return ExplanationResult(
                run, Status.FEASIBLE, "Another try has found a plan.", [Offer("time", (), (), False, solution)]
            )
        status, reason = again.status if not again.tables else status, again.reason or reason
    proven = status is Status.INFEASIBLE
    offers = _find_valid_offers(run, trials, lambda *_: True, proven=proven)
    verdict = (
        "It is proven that the case has no plan." if proven else "No plan was found in time, but none is ruled out."
    )
    reason = reason if proven and not reason.startswith("It is proven that no plan") else ""
    return ExplanationResult(
        run, status, " ".join(filter(None, (verdict, reason, _describe_conflict(offers, proven=proven)))), offers
    )


def _needs_best_effort(run: StoredRun) -> bool:
    """Return whether a run's plan is valid only because dates or limits gave way."""
    strict = with_settings(run.case, best_effort=False)
    return run.case.settings["best_effort"] and not run.planner.check(strict, run.plan).passed


def _with_shortfall(run: StoredRun, outcomes: Sequence[OrderOutcome], trials: TrialSolver) -> ExplanationResult:
    """Look for repairs with which a plan needs no best effort, and serves every order that is due in this horizon."""
    due = frozenset(each.order_id for each in outcomes if not each.can_wait)

    def serves_all_due(case: Case, solution: Solution) -> bool:
        served = run.planner.service.list_all_outcomes(PlannedCase(case, solution.tables))
        return due.isdisjoint(unpriced_unserved(served))

    offers = _find_valid_offers(run, trials, serves_all_due, proven=False)
    if unserved := sorted(unpriced_unserved(outcomes)):
        fault = f"The plan does not serve {list_names(unserved)}, though it is not proven that this is impossible."
    else:
        fault = "The plan misses dates or limits, though it is not proven that they cannot be kept."
    return ExplanationResult(run, Status.FEASIBLE, f"{fault} {_describe_conflict(offers, proven=False)}", offers)


def _find_valid_offers(run: StoredRun, trials: TrialSolver, accepts: AcceptsPlan, *, proven: bool) -> list[Offer]:
    """Search for repairs that need no best effort, and keep those whose changed case still passes validation."""
    strict = with_settings(run.case, best_effort=False)
    offers = find_offers(strict, run.planner.explainer.relaxation_groups(strict), trials, accepts, proven=proven)
    return [offer for offer in offers if not find_errors(run.planner, apply_edits(run.case, offer.edits))]


def _describe_conflict(offers: Sequence[Offer], *, proven: bool) -> str:
    if not offers:
        return NO_REPAIR
    limits = "; ".join(dict.fromkeys(limit for offer in offers for limit in offer.limits[:_MOST_NAMED]))
    return f"{'These conflict' if proven else 'These are in the way'}: {limits}."
