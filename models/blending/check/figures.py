"""The check's rule that the result tables agree with what it recomputes. Of the costs it compares only the total.

A run that was stored before a column existed has it empty, so the columns that came later are compared where filled.
"""

from collections.abc import Iterator
from math import isclose

from phosplan.models.blending.check import products, quality, stocks
from phosplan.models.blending.check.context import CheckContext, is_different
from phosplan.models.blending.check.products import Material

# For each order, by its id: what it gets with the assays off by -1, 0 and 1 times their margins.
_Delivered = dict[str, dict[int, Material]]
_ERRORS = {"value": 0, "lowest": -1, "highest": 1}


def published_figures(context: CheckContext) -> Iterator[str]:
    """The percentages, co-products, grades, ratios, stocks and costs in the tables agree with the replay."""
    delivered = {name: _delivered_by_error(context, name) for name in context.schedule}
    yield from _blend_faults(context)
    yield from _grade_faults(context, delivered)
    yield from _ratio_faults(context, delivered)
    published = {(row["ore_id"], row["date"]): row for row in context.plan["stocks"]}
    for (ore, day), replayed in stocks.replay_stocks(context).items():
        listed_row = published.get((ore, day))
        if not listed_row or any(is_different(listed_row[column], tonnes) for column, tonnes in replayed.items()):
            yield f"The stocks table is wrong for {ore} on {day}."
    listed, cost = sum(row["cost"] for row in context.plan["costs"]), products.compute_cost(context)
    if is_different(listed, cost):
        yield f"The costs table adds up to {listed:,.2f}, and the plan costs {cost:,.2f}."


def _delivered_by_error(context: CheckContext, name: str) -> dict[int, Material]:
    if not context.has_margins:
        return dict.fromkeys(_ERRORS.values(), products.delivered_material(context, name))
    return {error: products.delivered_material(context, name, error) for error in _ERRORS.values()}


def _blend_faults(context: CheckContext) -> Iterator[str]:
    for row in context.plan["blends"]:
        whole = sum(context.blends[row["order_id"]].values())
        if row["percent"] is not None and is_different(row["percent"] * whole / 100, row["tonnes"]):
            yield f"The blends table has the wrong percentage of {row['ore_id']} in order {row['order_id']}."
    for name, row in context.additions.items():
        receiver = context.row("orders", coproduct_of=name).get("order_id")
        if row["coproduct"] is not None and (
            is_different(row["coproduct"], products.add_coproduct(context, name, Material()).tonnes)
            or row["receiver_id"] != (receiver if receiver in context.schedule else None)
        ):
            yield f"The calcination table is wrong about the co-product of order {name}."


def _grade_faults(context: CheckContext, delivered: _Delivered) -> Iterator[str]:
    if len(context.plan["quality"]) != len(delivered) * len(context.input["components"]):
        yield "The quality table lacks rows or has too many."
    for row in context.plan["quality"]:
        name, component = row["order_id"], row["component_id"]
        for column, error in _ERRORS.items():
            grade = delivered.get(name, {}).get(error, Material()).grades.get(component, 0.0)
            if (not error or row[column] is not None) and not isclose(row[column], grade, rel_tol=1e-5, abs_tol=1e-4):
                extent = f" at its {column}" if error else ""
                yield f"Order {name} has {grade:.6g} {component}{extent}, not {row[column]:.6g}."
                break


def _ratio_faults(context: CheckContext, delivered: _Delivered) -> Iterator[str]:
    wanted = {(name, term["ratio_id"]) for name in delivered for term in context.input["ratio_terms"]}
    if sorted((row["order_id"], row["ratio_id"]) for row in context.plan["ratios"]) != sorted(wanted):
        yield "The ratios table lacks rows or has too many."
        return
    for row in context.plan["ratios"]:
        for column, error in _ERRORS.items():
            low, high = (delivered[row["order_id"]][side * abs(error)] for side in (-1, 1))
            if not _is_extreme_ratio(context, row["ratio_id"], row[column], error or 1, low, high):
                yield f"The ratios table has the wrong {column} {row['ratio_id']} for order {row['order_id']}."
                break


def _is_extreme_ratio(
    context: CheckContext, ratio_id: str, value: float | None, sign: int, low: Material, high: Material
) -> bool:
    """Return whether a value is a limit that the worst grades just reach. With no value, the denominator can be 0."""
    if value is None:
        terms = context.rows("ratio_terms", ratio_id=ratio_id, side="denominator")
        return not is_different(sum(term["factor"] * low.contents[term["component_id"]] for term in terms), 0.0)
    above, below = quality.worst_sides(context, ratio_id, value, sign, low, high)
    # A huge ratio would magnify the rounding in its denominator, so that is compared instead.
    return not (is_different(above / value, below) if abs(value) > 1 else is_different(above, value * below))
