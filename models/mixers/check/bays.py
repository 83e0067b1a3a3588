"""Defines the rules on the bays in which the trucks stand."""

from collections import defaultdict
from collections.abc import Iterator

from phosplan.models.core.tables import Row
from phosplan.models.mixers.check.context import CheckContext
from phosplan.models.mixers.check.pins import is_kept, pins_in_force


def one_bay(context: CheckContext) -> Iterator[str]:
    """A truck stands in one bay, which its mixers reach. A schedule need not name it unless trucks_per_bay is set."""
    for (truck,), loads in context.loads_by_truck.items():
        named, positions = {load["bay_position"] for load in loads}, [context.position(e["mixer_id"]) for e in loads]
        if len(named) > 1:
            yield f"The loads of truck {truck} are not all in one bay."
        elif (bay := named.pop()) is None:
            if context.settings["trucks_per_bay"]:
                yield f"Truck {truck} has no bay."
        elif max(positions) - min(positions) <= 1:  # or else the rule `neighbours` names the fault
            far = (e["mixer_id"] for e, position in zip(loads, positions, strict=True) if position - bay not in (0, 1))
            if mixer := next(far, None):
                yield f"Truck {truck} stands in bay {bay}, which {mixer} does not reach."


def trucks_per_bay(context: CheckContext) -> Iterator[str]:
    """A bay holds at most trucks_per_bay trucks at once, each from its first load to its last."""
    if not (limit := context.settings["trucks_per_bay"]):
        return
    standing = defaultdict[int, list[Row]](list)
    for time, call in sorted(((_entry(context, call), call) for call in context.call_ups), key=lambda each: each[0]):
        if (bay := call["bay_position"]) is None:
            continue
        others = [each for each in standing[bay] if each["time_out"] > time]
        if len(others) >= limit:
            names = " and ".join(f"truck {each['truck_id']}" for each in others)
            free = context.clock.format_time(sorted(each["time_out"] for each in others)[-limit])
            when = context.clock.format_time(time)
            yield f"Truck {call['truck_id']} needs bay {bay} from {when}, which is full with {names} until {free}."
        standing[bay] = [*others, call]


def _entry(context: CheckContext, call: Row) -> int:
    """Return when a truck takes its bay: for its first load, or at once if its pins say that it stands there."""
    own = pins_in_force(context, call["truck_id"])
    is_there = any(pin["in_bay"] for pin in own) and is_kept(context, call["truck_id"], own)
    return int(context.clock.start if is_there else call["time_in"])
