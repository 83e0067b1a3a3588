"""Applies the check's rules. Each is a function that yields what is wrong, and its docstring says what it demands."""

from phosplan.models.blending.check import assignments, calendar, figures, products, quality, stocks
from phosplan.models.blending.check.context import CheckContext
from phosplan.models.core.checking import Rule, Verdict, apply_rules
from phosplan.models.core.tables import Case, Frames

# If one of these is broken, the other rules are not applied and the cost is not computed.
_FOUNDATIONS: tuple[Rule[CheckContext], ...] = (
    assignments.every_order_once,
    assignments.allowed_modes,
    assignments.complete_rows,
)
_RULES: tuple[Rule[CheckContext], ...] = (
    calendar.durations,
    calendar.sequence,
    calendar.windows,
    calendar.pins,
    calendar.linked_orders,
    calendar.one_at_a_time,
    calendar.stops,
    products.quantities,
    quality.charters,
    quality.ratio_charters,
    quality.margins,
    products.calcination_limits,
    products.minimum_doses,
    products.largest_shares,
    stocks.whole_loads,
    stocks.conveyors,
    stocks.primary_stocks,
    stocks.ore_stocks,
    stocks.site_stocks,
    stocks.ores_left,
    figures.published_figures,
)


def check(case: Case, plan: Frames) -> Verdict:
    """Test a plan against every rule, from the input tables alone, and recompute its objective."""
    return apply_rules(CheckContext(case, plan), _FOUNDATIONS, _RULES, products.compute_cost)
