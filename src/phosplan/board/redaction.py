"""Removes from a text the names and the costs that its reader has no right to see."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

from phosplan.board.plan_cache import PlanCache, PublishedPlan
from phosplan.board.rights import User
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.tables import Row

_PLACEHOLDER = "(another plant's)"
_MONEY = re.compile(r"cost|price|objective|demurrage", re.IGNORECASE)


def create_redactor(draft: DraftPlan, plants: Collection[str]) -> Callable[[str], str]:
    """Return a function that prepares a text for a user who may see only these plants.

    It replaces the names of other plants' facilities and routings with a placeholder. For a user with no plants, it
    also removes the costs.
    """
    names = frozenset(draft.planner.plants.hidden_names(draft, plants))

    def redact(text: str) -> str:
        text = _names_pattern(names).sub(_PLACEHOLDER, text) if names and text else text
        return text if plants or not text else without_costs(text)

    return redact


def create_run_redactor(plans: PlanCache, planner: str, user: User) -> Callable[[str], str] | None:
    """Return a function that removes other plants' names from a run's texts, or None if the user may read none."""
    if user.has_all_plants(planner):
        return lambda text: text
    try:
        base = plans.latest_plan(planner)
    except PhosplanError:  # without a plan nothing tells the plants apart
        return None
    permitted = user.permitted_plants(planner, base.plants)
    return create_totals_redactor(base.draft_plan, permitted) if permitted else None


def create_totals_redactor(draft: DraftPlan, plants: Collection[str]) -> Callable[[str], str]:
    """Like `create_redactor`, for a text about a whole plan. Its costs go too, unless the user may see totals."""
    redact = create_redactor(draft, plants)
    return redact if draft.planner.plants.shows_total_costs(draft, plants) else lambda text: without_costs(redact(text))


def is_cost(name: str) -> bool:
    """Return whether a figure or a column of this name is an amount of money."""
    return bool(_MONEY.search(name))


def without_costs(text: str) -> str:
    """Return a text without its sentences that speak of money and have a number, such as "It would cost 120."."""
    sentences = re.split(r"(?<=\.)\s+(?=[A-Z])", text)
    return " ".join(each for each in sentences if not (is_cost(each) and re.search(r"\d", each)))


def without_other_plants(problems: Sequence[Row], plan: PublishedPlan, plants: Collection[str]) -> list[Row]:
    """Return those problems of a run's input that a user of only these plants may read."""
    if set(plants) == set(plan.plants):
        return list(problems)
    redact, partition = create_redactor(plan.draft_plan, plants), plan.run.planner.plants
    # A row of a private file may belong to another plant without naming it, so its problems are left out.
    return [
        row
        for row in problems
        if not partition.is_private_file(row["file"])
        and all(redact(text) == text for text in (row["value"] or "", row["message"], row["advice"]))
    ]


@lru_cache(maxsize=32)
def _names_pattern(names: frozenset[str]) -> re.Pattern[str]:
    """Compile a pattern that matches any of the names as a whole word, trying the longest first."""
    return re.compile(rf"(?<![\w-])(?:{'|'.join(map(re.escape, sorted(names, key=len, reverse=True)))})(?![\w-])")
