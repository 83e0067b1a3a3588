"""The check's rules that the lots fit the calendar, their windows and each other. Each yields its violations."""

from collections.abc import Iterator
from itertools import groupby

from phosplan.models.lines.check.context import CheckContext
from phosplan.models.lines.check.liberties import gives_way
from phosplan.models.lines.check.replay import ReplayedLot, replay_schedule


def grid(context: CheckContext) -> Iterator[str]:
    """Production starts and ends on period boundaries, within the horizon."""
    clock = context.clock
    for row in context.schedule:
        for column in ("start", "end"):
            if (instant := row[column]) is None:
                continue
            if not clock.start <= instant <= clock.end:
                yield f"{context.lot_title(row)} {column}s at {clock.format_time(instant)}, outside the horizon."
            elif clock.floor(instant) != clock.ceiling(instant):
                time = clock.format_time(instant)
                yield f"{context.lot_title(row)} {column}s at {time}, which is not a period boundary."


def durations(context: CheckContext) -> Iterator[str]:
    """Production starts in a working period, and lasts as long as the rates, stops and shifts say."""
    clock = context.clock
    for lot in replay_schedule(context).lots:
        start, tonnes = clock.format_time(lot.row["start"]), f"{lot.row['quantity']:,.2f} t"
        if lot.first not in lot.line.calendar.working_periods:
            yield f"{lot.title} starts at {start}, when line {lot.line.id} does not work."
        elif lot.finish is None:
            yield f"{lot.title} starts at {start}, too late for line {lot.line.id} to make {tonnes} in the horizon."
        elif lot.finish != lot.last:
            listed, needed = clock.format_time(lot.row["end"]), clock.format_time(clock.boundary(lot.finish))
            yield f"{lot.title} ends at {listed}, but line {lot.line.id} finishes its {tonnes} at {needed}."


def windows(context: CheckContext) -> Iterator[str]:
    """No lot starts or ends too early. One ends late only at a price in the cost, if overdue, or with best_effort."""
    text = context.clock.format_time
    for lot in replay_schedule(context).lots:
        ends = "arrives" if lot.transfer else "ends"
        for verb, time, earliest in (
            ("starts", lot.row["start"], lot.order["earliest_start"]),
            (ends, lot.arrival, lot.order["earliest_end"]),
        ):
            if earliest is not None and time < earliest:
                yield f"{lot.title} {verb} at {text(time)}; the earliest is {text(earliest)}."
        if lot.late_hours and not (lot.has_late_price or gives_way(context, lot.order)):
            yield f"{lot.title} {ends} at {text(lot.arrival)}; the latest is {text(lot.order['latest_end'])}."
        elif lot.arrival > context.clock.end:
            yield f"{lot.title} arrives at {text(lot.arrival)}, after the horizon."


def work_in_progress(context: CheckContext) -> Iterator[str]:
    """A line first finishes the order that it has in progress."""
    for lot in replay_schedule(context).lots:
        if lot.first < lot.line.free_from:
            held, text = lot.line.in_progress, context.clock.format_time
            yield (
                f"{lot.title} starts at {text(lot.row['start'])}, but line {lot.line.id} has order "
                f"{held['order_id']} in progress until {text(held['end'])}."
            )


def one_at_a_time(context: CheckContext) -> Iterator[str]:
    """A line makes one lot at a time."""
    for line, lots in groupby(replay_schedule(context).lots, key=lambda lot: lot.line):
        running: list[ReplayedLot] = []
        for lot in lots:
            running = [other for other in running if other.last > lot.first]
            for other in running:
                both = f"{context.lot_name(other.row)} and {context.lot_name(lot.row)}"
                yield f"Line {line.id} makes both {both} at {context.clock.format_time(lot.row['start'])}."
            running.append(lot)


def allowed_changeovers(context: CheckContext) -> Iterator[str]:
    """No product follows one that it may not follow."""
    for lot in replay_schedule(context).lots:
        if lot.changeover.fault:
            yield (
                f"{lot.title} follows order {lot.before['order_id']} on line {lot.line.id}, but the changeover "
                f"{_change_text(lot)} {lot.changeover.fault}."
            )


def setups(context: CheckContext) -> Iterator[str]:
    """A changeover takes its working hours after the work before, just before production, from setup_start."""
    clock = context.clock
    for lot in replay_schedule(context).lots:
        free = lot.line_free_from
        if lot.changeover.fault or lot.first < free:
            continue  # other rules say so
        if lot.setup_first is None or lot.setup_first < free:
            room = lot.line.calendar.working_periods_before(lot.first) - lot.line.calendar.working_periods_before(free)
            yield (
                f"{lot.title} needs {lot.setup_periods * clock.period_hours:g} h on line {lot.line.id} to change "
                f"{_change_text(lot)}, and has {room * clock.period_hours:g} h after order {lot.before['order_id']}."
            )
        elif lot.row["setup_start"] != (needed := clock.boundary(lot.setup_first)):
            yield (
                f"{lot.title} has its setup from {clock.format_time(lot.row['setup_start'])}, not "
                f"{clock.format_time(needed)}."
            )


def _change_text(lot: ReplayedLot) -> str:
    return f"from {lot.before['product_id']} to {lot.row['product_id']}"
