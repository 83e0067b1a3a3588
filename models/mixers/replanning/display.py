"""Supplies what the board shows of a mixers plan."""

from collections import Counter

from phosplan.models.core.contract.display import DraftDisplay
from phosplan.models.mixers.replanning.draft import MixersDraft


class MixersDisplay(DraftDisplay[MixersDraft]):
    """Shows the report's chart, and keeps the mixers' names from users who have no rights to them."""

    def anonymous_work_ids(self, draft: MixersDraft) -> dict[str, str]:
        """Number each truck's loads by their start, as in "T7/2", since a load's own id begins with its mixer."""
        loads, ids = Counter[str](), {}
        for item in sorted(draft.work_items.values(), key=lambda item: (item.start, item.product)):
            loads[item.order] += 1
            ids[item.id] = f"{item.order}/{loads[item.order]}"
        return ids
