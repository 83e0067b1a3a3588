"""The check's rules on the loading of ships. Each yields its violations."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise
from math import isclose

from phosplan.models.core.checking import describe_unreadable_table
from phosplan.models.lines.check.context import FIGURE_TOLERANCE, RELATIVE_TOLERANCE, CheckContext
from phosplan.models.lines.check.port import ReplayedShip, replay_port
from phosplan.models.lines.port_tables import FREELY_ORDERED_CARGOES
from phosplan.models.lines.result_tables import LOADINGS


def loading_rows(context: CheckContext) -> Iterator[str]:
    """Every loading is of a cargo that was asked for, at a known berth, between period boundaries of the horizon."""
    if fault := describe_unreadable_table(context.plan, LOADINGS):
        yield fault
    clock = context.clock
    for row in context.loadings:
        ship = f"Ship {row['ship_id']}"
        if empty := [column for column, value in row.items() if value is None]:
            yield f"A loading of ship {row['ship_id']} has no {' and no '.join(empty)}."
        elif not context.row("cargoes", ship_id=row["ship_id"], product_id=row["product_id"]).get("quantity"):
            yield f"{ship} is loaded with {row['product_id']}, which it has not asked for."
        elif not context.row("berths", berth_id=row["berth_id"]):
            yield f"{ship} is at the unknown berth {row['berth_id']}."
        elif not 0 < row["quantity"] < 1e12:
            yield f"{ship} is loaded with the impossible quantity {row['quantity']:g} t."
        elif not clock.start <= row["start"] < row["end"] <= clock.end:
            yield f"{ship} is loaded from {clock.format_time(row['start'])}, which does not fit in the horizon."
        elif any(clock.floor(row[name]) != clock.ceiling(row[name]) for name in ("start", "end")):
            yield f"{ship} does not start and end its loading of {row['product_id']} on period boundaries."


def full_cargoes(context: CheckContext) -> Iterator[str]:
    """Every ship gets each of its cargoes in full, unless best_effort or a late arrival lets it be left out whole."""
    for ship in replay_port(context):
        if not ship.loadings:
            if not (context.settings["best_effort"] or ship.can_wait):
                yield f"Ship {ship.id} is not loaded."
            continue
        rows = Counter(loading.row["product_id"] for loading in ship.loadings)
        for product, tonnes in ship.cargoes.items():
            loaded = sum(each.row["quantity"] for each in ship.loadings if each.row["product_id"] == product)
            if not isclose(loaded, tonnes, rel_tol=RELATIVE_TOLERANCE, abs_tol=FIGURE_TOLERANCE):
                yield f"Ship {ship.id} gets {loaded:,.3f} t of {product} instead of {tonnes:,.3f} t."
            elif rows[product] > 1:
                yield f"Ship {ship.id} gets its {product} in {rows[product]} loadings, and not in one."


def loading_times(context: CheckContext) -> Iterator[str]:
    """A ship is loaded after its arrival, at one berth, at that berth's rate, and with no pause while it is open."""
    for ship in (ship for ship in replay_port(context) if ship.loadings):
        first, text = ship.loadings[0].row, context.clock.format_time
        if first["start"] < ship.row["arrival"]:
            yield f"Ship {ship.id} is loaded from {text(first['start'])}, but arrives at {text(ship.row['arrival'])}."
        elif first["start"] < ship.release:
            yield f"Ship {ship.id} is loaded from {text(first['start'])}, but may start only at {text(ship.release)}."
        if any(loading.row["berth_id"] != first["berth_id"] for loading in ship.loadings):
            yield f"Ship {ship.id} is loaded at more than one berth."
        elif not ship.may_use(context.row("berths", berth_id=first["berth_id"])):
            yield f"Ship {ship.id} is at berth {first['berth_id']}, which is not at {ship.row['plant_id']}."
        else:
            yield from _describe_wrong_durations(context, ship)
            yield from _describe_wrong_sequence(context, ship)


def one_ship_at_a_time(context: CheckContext) -> Iterator[str]:
    """A berth loads one ship at a time."""
    stays = defaultdict(list)
    for ship in (ship for ship in replay_port(context) if ship.loadings):
        first, end = ship.loadings[0].row, max(loading.row["end"] for loading in ship.loadings)
        stays[first["berth_id"]].append((first["start"], end, ship.id))
    for berth, calls in stays.items():
        for (_, end, earlier), (start, _, later) in combinations(sorted(calls), 2):
            if start < end:
                yield f"Berth {berth} loads both ship {earlier} and ship {later} at {context.clock.format_time(start)}."


def _describe_wrong_durations(context: CheckContext, ship: ReplayedShip) -> Iterator[str]:
    clock = context.clock
    for loading in ship.loadings:
        row, start = loading.row, clock.format_time(loading.row["start"])
        cargo = f"{row['quantity']:,.2f} t of {row['product_id']}"
        if loading.first not in loading.calendar.working_periods:
            yield f"Ship {ship.id} is loaded from {start}, when berth {row['berth_id']} is closed."
        elif loading.finish is None:
            yield f"Ship {ship.id} is loaded from {start}, too late to take its {cargo} in the horizon."
        elif loading.finish != loading.last:
            needed = clock.format_time(clock.boundary(loading.finish))
            yield f"Ship {ship.id} has its {cargo} at {needed}, and not at {clock.format_time(row['end'])}."


def _describe_wrong_sequence(context: CheckContext, ship: ReplayedShip) -> Iterator[str]:
    for before, after in pairwise(ship.loadings):
        worked = after.calendar.working_periods_before
        if worked(after.first) != worked(before.last):
            start, products = context.clock.format_time(after.row["start"]), (before.row, after.row)
            earlier, later = (row["product_id"] for row in products)
            yield f"Ship {ship.id} takes {later} from {start}, which is not just after its {earlier}."
    smallest = ship.products_by_size[FREELY_ORDERED_CARGOES:]
    if smallest and [loading.row["product_id"] for loading in ship.loadings[FREELY_ORDERED_CARGOES:]] != smallest:
        yield f"Ship {ship.id} does not take its smallest cargoes last, in the order {', '.join(smallest)}."
