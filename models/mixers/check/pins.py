"""Defines the rule that pinned trucks are loaded where and when they are pinned."""

from collections.abc import Iterator

from phosplan.models.core.tables import Row
from phosplan.models.mixers.check.context import CheckContext


def pins(context: CheckContext) -> Iterator[str]:
    """A pinned truck is loaded within its pins and in their bay, unless that is impossible and best_effort is set."""
    for truck in dict.fromkeys(pin["truck_id"] for pin in context.input["pinned_loads"]):
        own = pins_in_force(context, truck)
        if not own or is_kept(context, truck, own):
            continue
        if not (context.settings["best_effort"] and _are_impossible(context, truck, own)):
            when = context.clock.format_time(min(pin["start"] for pin in own))
            yield f"Truck {truck} is pinned at {own[0]['mixer_id']} from {when}, and is not loaded so."


def is_kept(context: CheckContext, truck: str, own: list[Row]) -> bool:
    """Return whether a truck is loaded as its `own` pins say."""
    loads, bays = context.loads_by_truck.get((truck,), []), {pin["bay_position"] for pin in own} - {None}
    return bool(loads) and all(_is_within(context, load, own) and bays <= {load["bay_position"]} for load in loads)


def pins_in_force(context: CheckContext, truck: str) -> list[Row]:
    """Return a truck's pins that end after the horizon starts, for the products that it is still to get."""
    if context.is_deferred(truck):
        return []
    return [
        pin
        for pin in context.rows("pinned_loads", truck_id=truck)
        if pin["end"] > context.clock.start
        and context.row("orders", truck_id=truck, product_id=pin["product_id"]).get("quantity")
    ]


def _periods(context: CheckContext, pin: Row) -> range:
    """Return the periods that a pin touches, from its truck's arrival on."""
    clock = context.clock
    arrival = clock.ceiling(int(context.truck_value(pin["truck_id"], "arrival", clock.start)))
    return range(max(clock.floor(pin["start"]), arrival, 0), clock.ceiling(pin["end"]))


def _is_within(context: CheckContext, load: Row, own: list[Row]) -> bool:
    """Return whether a load lies between the first and the last pin of its mixer and its product."""
    same = [pin for pin in own if all(pin[name] == load[name] for name in ("mixer_id", "product_id"))]
    periods = [period for pin in same for period in _periods(context, pin)]
    first, after = context.clock.floor(load["start"]), context.clock.floor(load["end"])
    return bool(periods) and min(periods) <= first and after <= max(periods) + 1


def _are_impossible(context: CheckContext, truck: str, own: list[Row]) -> bool:
    positions = [context.position(pin["mixer_id"]) for pin in own]
    if max(positions) - min(positions) > 1 or not all(_can_run(context, pin) for pin in own):
        return True
    bays, named = set(range(max(positions) - 1, min(positions) + 1)), {pin["bay_position"] for pin in own} - {None}
    if len(named) > 1 or not named <= bays or all(_is_full(context, bay, truck, own) for bay in named or bays):
        return True
    minutes = context.settings["period_minutes"]
    made = [(pin["product_id"], context.rate(pin) * minutes * len(_periods(context, pin))) for pin in own]
    return any(
        sum(quantity for product, quantity in made if product == order["product_id"]) < order["quantity"] * (1 - 1e-9)
        for order in context.rows("orders", truck_id=truck)
    )


def _stay(context: CheckContext, own: list[Row]) -> range:
    """Return the periods in which a truck's pins hold its bay."""
    spans = [_periods(context, pin) for pin in own]
    first = 0 if any(pin["in_bay"] for pin in own) else min(span.start for span in spans)
    return range(first, max(span.stop for span in spans))


def _is_full(context: CheckContext, bay: int, truck: str, own: list[Row]) -> bool:
    """Return whether the other trucks that keep their pins fill a bay at some time of this truck's stay."""
    if not (limit := context.settings["trucks_per_bay"]):
        return False
    others = (
        call["truck_id"] for call in context.call_ups if call["bay_position"] == bay and call["truck_id"] != truck
    )
    pinned = ((other, pins_in_force(context, other)) for other in others)
    stays = [_stay(context, theirs) for other, theirs in pinned if theirs and is_kept(context, other, theirs)]
    return any(sum(period in stay for stay in stays) >= limit for period in _stay(context, own))


def _can_run(context: CheckContext, pin: Row) -> bool:
    """Return whether a pin's mixer can work on it, with the time for cleaning beside each of its other pins."""
    mixer, periods = pin["mixer_id"], _periods(context, pin)
    is_working = context.is_working[mixer]
    if not periods or periods.stop > len(is_working) or not context.rate(pin) or not is_working[periods].all():
        return False
    held = context.row("mixers", mixer_id=mixer)["current_product"]
    rivals = (each for each in context.rows("pinned_loads", mixer_id=mixer) if each is not pin)
    others = [(range(0), held), *((_periods(context, each), each["product_id"]) for each in rivals)]
    for other in others:
        (first, before), (second, after) = sorted([other, (periods, pin["product_id"])], key=lambda each: each[0].start)
        cleaning = context.cleaning_periods(mixer, before, after)
        if second.start < first.stop or is_working[first.stop : second.start].sum() < cleaning:
            return False
    return True
