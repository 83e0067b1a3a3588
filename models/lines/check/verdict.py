"""The rules of the lines planner, in the order in which they are applied, and its objective."""

import polars as pl

from phosplan.models.core.check_clock import MICROSECONDS_PER_HOUR
from phosplan.models.core.checking import Rule, Verdict, apply_rules
from phosplan.models.core.tables import Case, Frames
from phosplan.models.lines.check import assignments, figures, stocks, timing
from phosplan.models.lines.check.context import Books
from phosplan.models.lines.check.ledger import ledger
from phosplan.models.lines.check.replay import replay

_FOUNDATIONS: tuple[Rule[Books], ...] = (assignments.complete_rows, assignments.eligibility, timing.grid)
_SCHEDULE: tuple[Rule[Books], ...] = (
    assignments.quantities,
    assignments.splits,
    assignments.lot_numbers,
    assignments.pins,
    timing.durations,
    timing.windows,
    timing.work_in_progress,
    timing.one_at_a_time,
    timing.allowed_changeovers,
    timing.setups,
)
_STOCKS: tuple[Rule[Books], ...] = (stocks.materials, stocks.capacities, stocks.storage_areas)
_FIGURES: tuple[Rule[Books], ...] = (
    figures.schedule_figures,
    figures.published_costs,
    figures.published_utilisation,
    figures.published_curves,
    figures.published_alerts,
)


def check(case: Case, plan: Frames) -> Verdict:
    return apply_rules(Books(case, plan), _FOUNDATIONS, _rules(case) + _FIGURES, _objective)


def check_schedule(case: Case, schedule: pl.DataFrame) -> Verdict:
    """Judges a schedule that was made elsewhere. It needs no cost, late_hours or pull_hours, and no other table."""
    return apply_rules(Books(case, {"schedule": schedule}), _FOUNDATIONS, _rules(case), _objective)


def _rules(case: Case) -> tuple[Rule[Books], ...]:
    return _SCHEDULE + _STOCKS if case.settings["stocks"] == "enforce" else _SCHEDULE


def _objective(books: Books) -> float:
    match books.settings["objective"]:
        case "makespan":
            start = books.clock.start
            return float(max((job["end"] for job in books.schedule), default=start) - start) / MICROSECONDS_PER_HOUR
        case "peak":
            used = ledger(books).consumption
            material = books.settings["critical_material"] or next(iter(used), None)
            return float(used[material].max(initial=0)) if material in used else 0.0
        case _:
            return sum((sum(lot.costs.values()) for lot in replay(books).lots), 0.0)
