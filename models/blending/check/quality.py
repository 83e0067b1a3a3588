"""The check's rules on the grades of what is delivered, on their ratios, and on both when the assays are off.

Each rule yields a message for every violation, and its docstring is published.
"""

from collections.abc import Iterator

from phosplan.models.blending.check.context import CheckContext, is_above, is_below
from phosplan.models.blending.check.products import Material, delivered_material
from phosplan.models.core.tables import Row

# The sign of each limit of a charter, which is the direction in which it is broken, and the test for that.
_LIMITS = (("min", -1, is_below), ("max", 1, is_above))
# A limit that is broken: its component or ratio, "min" or "max", and the limit's value.
_Limit = tuple[str, str, float]


def charters(context: CheckContext) -> Iterator[str]:
    """All that is delivered lies within the product's charter."""
    for name, planned in context.schedule.items():
        material = delivered_material(context, name)
        for (component, side, limit), grade in _grade_breaches(context, planned, material, material).items():
            yield f"Order {name} has {grade} {component}; the {side} is {limit:g}."


def ratio_charters(context: CheckContext) -> Iterator[str]:
    """The ratios of the grades of all that is delivered lie within the product's limits."""
    for name, planned in context.schedule.items() if context.input["ratio_charters"] else ():
        material = delivered_material(context, name)
        for (ratio, side, limit), value in _ratio_breaches(context, planned, material, material).items():
            yield f"Order {name} has {value} {ratio}; the {side} is {limit:g}."


def margins(context: CheckContext) -> Iterator[str]:
    """The limits on grades and ratios still hold with every assay off by its margin, either way."""
    for name, planned in context.schedule.items() if context.has_margins else ():
        low, assayed, high = (delivered_material(context, name, error) for error in (-1, 0, 1))
        for find_breaches in (_grade_breaches, _ratio_breaches):
            reported = find_breaches(context, planned, assayed, assayed)
            for (measure, side, limit), value in find_breaches(context, planned, low, high).items():
                if (measure, side, limit) not in reported:
                    yield (
                        f"Order {name} could have {value} {measure}, with the assays off by their margins; "
                        f"the {side} is {limit:g}."
                    )


def _grade_breaches(context: CheckContext, planned: Row, low: Material, high: Material) -> dict[_Limit, str]:
    """Return the limits on grades that a material between `low` and `high` can break, each with its worst grade."""
    breaches = {}
    for charter in context.rows("charters", product_id=planned["product_id"]):
        for side, sign, is_beyond in _LIMITS:
            content = (high if sign > 0 else low).contents[charter["component_id"]]
            if charter[side] is not None and is_beyond(content, charter[side] * low.tonnes):
                breaches[charter["component_id"], side, charter[side]] = f"{content / low.tonnes:.5g}"
    return breaches


def _ratio_breaches(context: CheckContext, planned: Row, low: Material, high: Material) -> dict[_Limit, str]:
    """Return the limits on ratios that a material between `low` and `high` can break, each with a ratio that does."""
    breaches = {}
    for charter in context.rows("ratio_charters", product_id=planned["product_id"]):
        for side, sign, is_beyond in (each for each in _LIMITS if charter[each[0]] is not None):
            above, below = worst_sides(context, charter["ratio_id"], charter[side], sign, low, high)
            if is_beyond(above, charter[side] * below):
                breaches[charter["ratio_id"], side, charter[side]] = f"{above / below:.5g}" if below else "an infinite"
    return breaches


def worst_sides(
    context: CheckContext, ratio_id: str, limit: float, sign: int, low: Material, high: Material
) -> tuple[float, float]:
    """Return a ratio's numerator and denominator, times the tonnes, with the grades that are worst for a limit.

    `sign` is 1 for an upper limit and -1 for a lower one. Each grade is that of `low` or that of `high`, and is the
    same on both sides.
    """
    above = below = 0.0
    for component in dict.fromkeys(term["component_id"] for term in context.rows("ratio_terms", ratio_id=ratio_id)):
        up, down = (
            context.row("ratio_terms", ratio_id=ratio_id, component_id=component, side=side).get("factor", 0.0)
            for side in ("numerator", "denominator")
        )
        content = (high if sign * up > sign * limit * down else low).contents[component]
        above, below = above + up * content, below + down * content
    return above, below
