"""Finds which margins, ratio limits and largest shares leave an order no blend, by doing without each in turn."""

from collections.abc import Callable, Collection, Sequence

from phosplan.models.blending.exact import recipes, slots
from phosplan.models.blending.exact.recipes import Waiver
from phosplan.models.blending.problem import ModeChoice
from phosplan.models.milp.messages import SolverResult
from phosplan.models.milp.model import Linear, Model


def describe_obstacles(
    choices: Sequence[ModeChoice], solve: Callable[[Model], SolverResult], *, supplied: bool = True
) -> str:
    """Return a sentence, led by a space, on what keeps all these choices from a blend. It is empty if none of these do.

    With `supplied`, the blends take only the ore that can reach them.
    """

    def has_blend(waiver: Waiver) -> bool:
        return any(solve(_build_model(choice, waiver, supplied)).values is not None for choice in choices)

    waivers = _list_waivers(choices)
    if not waivers or not has_blend(_combine(waivers.values())):
        return ""
    if enough := [name for name, waiver in waivers.items() if has_blend(waiver)]:
        return f" The charter could be met without {', or without '.join(enough)}."
    # Each is put back if there is a blend in spite of it, so that none is blamed for nothing.
    for name in list(waivers):
        others = {other: waiver for other, waiver in waivers.items() if other != name}
        if others and has_blend(_combine(others.values())):
            waivers = others
    return f" The charter could be met without {' and without '.join(waivers)}."


def _combine(waivers: Collection[Waiver]) -> Waiver:
    return Waiver(
        margins=any(each.margins for each in waivers),
        max_shares=any(each.max_shares for each in waivers),
        ratios=frozenset(name for each in waivers for name in each.ratios),
    )


def _list_waivers(choices: Sequence[ModeChoice]) -> dict[str, Waiver]:
    """Return each thing that the choices could do without, by the words for it."""
    modes = [mode for choice in choices for mode in choice.modes]
    ratios = sorted({ratio.id for mode in modes for ratio in mode.order.ratios if ratio.limit_weights()})
    waivers = {f"the limit on {name}": Waiver(ratios=frozenset({name})) for name in ratios}
    if any(ore.max_share < 1 for mode in modes for ore in mode.site.ores):
        waivers["the largest shares of the ores"] = Waiver(max_shares=True)
    if any(mode.has_margins for mode in modes):
        waivers["the margins of the assays"] = Waiver(margins=True)
    return waivers


def _build_model(choice: ModeChoice, waiver: Waiver, supplied: bool) -> Model:
    model, is_chosen = Model(), Linear(constant=1.0)
    recipe = recipes.add_recipe(model, choice, is_chosen, waiver)
    for mode, blend in recipe.blends.items() if supplied else ():
        slots.add_undated_slot(model, mode, is_chosen, blend)
    return model
