"""Removes from a text the names that its reader has no right to see."""

import re
from collections.abc import Callable, Collection
from functools import lru_cache

from phosplan.models.core.contract.draft import DraftPlan

_PLACEHOLDER = "(another plant's)"


def create_redactor(draft: DraftPlan, plants: Collection[str]) -> Callable[[str], str]:
    """Return a function that prepares a text for a user who may see only these plants.

    It replaces the names of other plants' facilities and routings with a placeholder.
    """
    names = frozenset(draft.planner.plants.hidden_names(draft, plants))
    return lambda text: _names_pattern(names).sub(_PLACEHOLDER, text) if names and text else text


@lru_cache(maxsize=32)
def _names_pattern(names: frozenset[str]) -> re.Pattern[str]:
    """Compile a pattern that matches any of the names as a whole word, trying the longest first."""
    return re.compile(rf"(?<![\w-])(?:{'|'.join(map(re.escape, sorted(names, key=len, reverse=True)))})(?![\w-])")
