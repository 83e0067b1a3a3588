"""The part of the contract that says what the shop floor is told of a published plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.tables import Case


@dataclass(frozen=True)
class WeeklyShift:
    """A shift that is worked every week, on the plant's clock."""

    weekday: int  # the day on which it starts, with 0 for Monday
    start: time
    end: time  # on the next day, if this is not after the start


@dataclass(frozen=True)
class CallUp:
    """Where and when a vehicle is loaded."""

    vehicle: str
    place: str
    start: datetime
    end: datetime
    products: Sequence[str]
    bay: str = ""  # where it stands, if the plan says


class FloorGuide:
    """Adds to the floor's lists, which the shared code makes from the board's chart. By default it adds nothing."""

    # What one of the display's `resources` is called, such as "Line".
    resource_noun: str = "Resource"
    # Whether vehicles are called up. The board then offers a screen for the yard.
    has_call_ups: bool = False

    def other_nouns(self, case: Case) -> Mapping[str, str]:
        """Return what each resource is called that is no `resource_noun`, such as "Berth", by its id."""
        return {}

    def list_shifts(self, case: Case, resource: str) -> Sequence[WeeklyShift]:
        """Return the shifts in which a resource works, or none if the case does not say."""
        return ()

    def list_instructions(self, planned: PlannedCase) -> Mapping[str, str]:
        """Return what the floor must know of a work item besides its product and its size, by its id."""
        return {}

    def list_call_ups(self, planned: PlannedCase) -> Sequence[CallUp]:
        """Return the call-ups, in the order in which to make them."""
        return ()
