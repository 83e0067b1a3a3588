"""Supplies what the board shows of a mixers plan."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from phosplan.models.core.contract.display import DraftDisplay, WorkFact
from phosplan.models.core.views import Gantt
from phosplan.models.mixers.replanning.draft import MixersDraft
from phosplan.models.mixers.view import bay_chart, load_id


class MixersDisplay(DraftDisplay[MixersDraft]):
    """Shows the report's chart, and keeps the mixers' names from users who have no rights to them."""

    def gantt(self, draft: MixersDraft, plants: Collection[str]) -> Gantt:
        """Return the chart of the mixers, with a row for each bay below them if `trucks_per_bay` is set."""
        gantt = super().gantt(draft, plants)
        if not (plants and draft.case.settings["trucks_per_bay"]):
            return gantt
        bays = bay_chart(draft.case, draft.tables)
        bars = [*gantt.bars, *(replace(bar, row=bar.row + len(gantt.rows)) for bar in bays.bars)]
        return replace(gantt, rows=[*gantt.rows, *bays.rows], bars=bars, legend={**gantt.legend, **bays.legend})

    def work_facts(self, draft: MixersDraft) -> Mapping[str, Sequence[WorkFact]]:
        """Give each load its truck's bay."""
        loads = draft.tables["schedule"]["mixer_id", "start", "bay_position"].drop_nulls()
        return {load_id(mixer, start): [WorkFact("Bay", str(bay))] for mixer, start, bay in loads.iter_rows()}

    def anonymous_work_ids(self, draft: MixersDraft) -> dict[str, str]:
        """Number each truck's loads by their start, as in "T7/2", since a load's own id begins with its mixer."""
        loads, ids = Counter[str](), {}
        for item in sorted(draft.work_items.values(), key=lambda item: (item.start, item.product)):
            loads[item.order] += 1
            ids[item.id] = f"{item.order}/{loads[item.order]}"
        return ids
