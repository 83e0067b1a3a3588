"""Applies the rules of the campaigns planner to a plan, in order."""

from phosplan.models.campaigns.check import figures, limits, rules
from phosplan.models.campaigns.check.context import CheckContext
from phosplan.models.campaigns.check.objective import compute_objective
from phosplan.models.core.checking import Rule, Verdict, apply_rules
from phosplan.models.core.tables import Case, Frames

# The other rules can read a plan only if it passes these.
_STRUCTURE_RULES: tuple[Rule[CheckContext], ...] = (rules.complete_rows, rules.routings)
_DECISION_RULES: tuple[Rule[CheckContext], ...] = (
    rules.fixed_campaigns,
    rules.one_at_a_time,
    rules.frozen_zones,
    rules.availability,
    rules.minimum_sizes,
    rules.durations,
    rules.savings,
    rules.stocks,
    limits.capacities,
    limits.raw_materials,
    rules.horizon,
    rules.deliveries,
)
_FIGURE_RULES: tuple[Rule[CheckContext], ...] = (
    figures.published_occupation,
    figures.published_schedule,
    figures.published_deliveries,
    figures.published_batches,
    figures.published_stocks,
    figures.published_shortages,
    figures.published_purchases,
    figures.published_safety_stocks,
    figures.published_forecasts,
    figures.published_objective,
    figures.published_pegging,
)


def check(case: Case, plan: Frames) -> Verdict:
    """Check a plan's decisions and all its published tables, and recompute its objective."""
    return apply_rules(CheckContext(case, plan), _STRUCTURE_RULES, _DECISION_RULES + _FIGURE_RULES, compute_objective)


def check_schedule(case: Case, plan: Frames) -> Verdict:
    """Check only the decisions, as for a draft or a plan that was made elsewhere, and recompute the objective.

    It needs only the schedule's columns up to `cleanup`, and those of the deliveries up to `time`.
    """
    return apply_rules(CheckContext(case, plan), _STRUCTURE_RULES, _DECISION_RULES, compute_objective)
