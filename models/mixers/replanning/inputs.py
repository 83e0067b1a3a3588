"""Says which input of the mixers planner users edit on the board."""

from collections.abc import Sequence

from phosplan.models.core.contract.inputs import InputEditor
from phosplan.models.core.edits import Edit
from phosplan.models.core.tables import Case, Row
from phosplan.models.mixers.replanning.draft import MixersDraft


class MixersInputEditor(InputEditor[MixersDraft]):
    """Edits only the stops, since the mixers have no stocks."""

    def products(self, case: Case) -> set[str]:
        return set(case.tables["rates"]["product_id"])

    def follow_order(self, case: Case, order: Row, parts: Sequence[Row]) -> Sequence[Edit]:
        """Unpin a truck that is dropped or split, since its pinned loads must match its whole order."""
        pins = case.tables["pinned_loads"].filter(truck_id=order["truck_id"]) if len(parts) != 1 else None
        return () if pins is None else [Edit("pinned_loads", row, None) for row in pins.to_dicts()]
