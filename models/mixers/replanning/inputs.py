"""Says which input of the mixers planner users edit on the board."""

from phosplan.models.core.contract.inputs import InputEditor
from phosplan.models.core.tables import Case
from phosplan.models.mixers.replanning.draft import MixersDraft


class MixersInputEditor(InputEditor[MixersDraft]):
    """Edits only the stops, since the mixers have no stocks."""

    def products(self, case: Case) -> set[str]:
        return set(case.tables["rates"]["product_id"])
