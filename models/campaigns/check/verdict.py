"""The rules of the campaigns planner, in the order in which they are applied."""

from phosplan.models.campaigns.check import figures, rules
from phosplan.models.campaigns.check.context import Books
from phosplan.models.campaigns.check.objective import objective
from phosplan.models.core.checking import Rule, Verdict, apply_rules
from phosplan.models.core.tables import Case, Frames

_FOUNDATIONS: tuple[Rule[Books], ...] = (rules.complete_rows, rules.routings)
_DECISIONS: tuple[Rule[Books], ...] = (
    rules.fixed_campaigns,
    rules.one_at_a_time,
    rules.frozen_zones,
    rules.availability,
    rules.minimum_sizes,
    rules.durations,
    rules.savings,
    rules.stocks,
    rules.horizon,
    rules.deliveries,
)
_FIGURES: tuple[Rule[Books], ...] = (
    figures.published_occupation,
    figures.published_schedule,
    figures.published_deliveries,
    figures.published_batches,
    figures.published_stocks,
    figures.published_shortages,
    figures.published_objective,
    figures.published_pegging,
)


def check(case: Case, plan: Frames) -> Verdict:
    return apply_rules(Books(case, plan), _FOUNDATIONS, _DECISIONS + _FIGURES, objective)


def check_schedule(case: Case, plan: Frames) -> Verdict:
    """Judges a plan that was made elsewhere. It needs only a schedule up to `cleanup`, and deliveries up to `time`."""
    return apply_rules(Books(case, plan), _FOUNDATIONS, _DECISIONS, objective)
