"""Applies the check's rules. Each is a function that yields what is wrong, and its docstring says what it demands."""

from collections.abc import Iterator
from math import isclose

from phosplan.models.blending.check import assignments, calendar, products, stocks
from phosplan.models.blending.check.context import CheckContext, is_different
from phosplan.models.core.checking import Rule, Verdict, apply_rules
from phosplan.models.core.tables import Case, Frames


# This rule compares the result tables with what the check recomputes. Of the costs it compares only the total.
def published_figures(context: CheckContext) -> Iterator[str]:
    """The quality, stocks and costs tables agree with the replay."""
    grades = {name: products.delivered_material(context, name).grades for name in context.schedule}
    if len(context.plan["quality"]) != len(grades) * len(context.input["components"]):
        yield "The quality table lacks rows or has too many."
    for row in context.plan["quality"]:
        grade = grades.get(row["order_id"], {}).get(row["component_id"], 0.0)
        if not isclose(row["value"], grade, rel_tol=1e-5, abs_tol=1e-4):
            yield f"Order {row['order_id']} has {grade:.6g} {row['component_id']}, not {row['value']:.6g}."
    published = {(row["ore_id"], row["date"]): row for row in context.plan["stocks"]}
    for (ore, day), replayed in stocks.replay_stocks(context).items():
        listed_row = published.get((ore, day))
        if not listed_row or any(is_different(listed_row[column], tonnes) for column, tonnes in replayed.items()):
            yield f"The stocks table is wrong for {ore} on {day}."
    if is_different(
        listed := sum(row["cost"] for row in context.plan["costs"]), cost := products.compute_cost(context)
    ):
        yield f"The costs table adds up to {listed:,.2f}, and the plan costs {cost:,.2f}."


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
    products.charters,
    products.calcination_limits,
    products.minimum_doses,
    stocks.whole_loads,
    stocks.conveyors,
    stocks.primary_stocks,
    stocks.ore_stocks,
    stocks.site_stocks,
    stocks.ores_left,
    published_figures,
)


def check(case: Case, plan: Frames) -> Verdict:
    """Test a plan against every rule, from the input tables alone, and recompute its objective."""
    return apply_rules(CheckContext(case, plan), _FOUNDATIONS, _RULES, products.compute_cost)
