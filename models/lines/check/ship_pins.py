"""The check's rule on the pins of ships, with the test of whether best_effort had cause to break one."""

from collections.abc import Iterator, Sequence
from itertools import permutations

from phosplan.models.core.tables import Row
from phosplan.models.lines.check.calendar import Calendar
from phosplan.models.lines.check.context import CheckContext
from phosplan.models.lines.check.pins import is_clearly_a_plan, pinned_work
from phosplan.models.lines.check.port import ReplayedShip, replay_port
from phosplan.models.lines.port_tables import FREELY_ORDERED_CARGOES


def ship_pins(context: CheckContext) -> Iterator[str]:
    """A pinned ship keeps its berth and its start. With best_effort, a pinned start that cannot be kept gives way."""
    for ship in replay_port(context):
        faults = list(_describe_faults(context, ship))
        may_give_way = context.settings["best_effort"] and ship.row["pinned_start"] is not None
        if faults and not (may_give_way and _has_cause(context, ship)):
            yield from faults


def _describe_faults(context: CheckContext, ship: ReplayedShip) -> Iterator[str]:
    berth, start, text = ship.row["berth_id"], ship.row["pinned_start"], context.clock.format_time
    if not ship.loadings:
        # Without best_effort, the rule on full cargoes says so.
        if start is not None and context.settings["best_effort"]:
            yield f"Ship {ship.id} is pinned to start at {text(start)}, but is not loaded."
        return
    first = ship.loadings[0].row
    if berth not in (None, first["berth_id"]):
        yield f"Ship {ship.id} is pinned to berth {berth}, but is at {first['berth_id']}."
    if start not in (None, first["start"]):
        yield f"Ship {ship.id} is pinned to start at {text(start)}, but starts at {text(first['start'])}."


def _has_cause(context: CheckContext, ship: ReplayedShip) -> bool:
    """Return whether a ship could not keep its pin, even with nothing else planned but the pins that are kept."""
    kept, products = pinned_work(context), ship.products_by_size
    ways = (
        _loadings_from_pin(context, ship, berth, [*largest, *products[FREELY_ORDERED_CARGOES:]])
        for berth in context.input["berths"]
        if ship.may_use(berth) and ship.row["berth_id"] in (None, berth["berth_id"])
        for largest in permutations(products[:FREELY_ORDERED_CARGOES])
    )
    return not any(is_clearly_a_plan(kept.with_decisions(kept.schedule, kept.loadings + rows)) for rows in ways if rows)


def _loadings_from_pin(context: CheckContext, ship: ReplayedShip, berth: Row, products: Sequence[str]) -> list[Row]:
    """Return the rows that load a ship from its pinned start, or none if that would not end within the horizon."""
    clock, calendar, rows = context.clock, Calendar(context, berth["berth_id"]), []
    first = clock.floor(ship.row["pinned_start"])
    for product in products:
        tonnes = ship.cargoes[product]
        if (finish := calendar.finish_boundary(first, tonnes / berth["tonnes_per_hour"] / clock.period_hours)) is None:
            return []
        names = {"ship_id": ship.id, "berth_id": berth["berth_id"], "product_id": product}
        rows.append(names | {"start": clock.boundary(first), "end": clock.boundary(finish), "quantity": tonnes})
        first = int(calendar.working_periods[calendar.working_periods >= finish].min(initial=clock.period_count))
    return rows
