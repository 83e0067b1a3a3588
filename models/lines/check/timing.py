"""Does the plan fit the calendar?"""

from collections.abc import Iterator
from itertools import groupby

from phosplan.models.lines.check.context import Books
from phosplan.models.lines.check.replay import Lot, replay


def grid(books: Books) -> Iterator[str]:
    """Production starts and ends on period boundaries, within the horizon."""
    clock = books.clock
    for job in books.schedule:
        for column in ("start", "end"):
            if (instant := job[column]) is None:
                continue
            if not clock.start <= instant <= clock.end:
                yield f"{books.title(job)} {column}s at {clock.format_time(instant)}, outside the horizon."
            elif clock.floor(instant) != clock.ceiling(instant):
                yield f"{books.title(job)} {column}s at {clock.format_time(instant)}, which is not a period boundary."


def durations(books: Books) -> Iterator[str]:
    """Production starts in a working period, and lasts as long as the rates, stops and shifts say."""
    clock = books.clock
    for lot in replay(books).lots:
        start, tonnes = clock.format_time(lot.job["start"]), f"{lot.job['quantity']:,.2f} t"
        if lot.first not in lot.line.calendar.working:
            yield f"{lot.title} starts at {start}, when line {lot.line.id} does not work."
        elif lot.finish is None:
            yield f"{lot.title} starts at {start}, too late for line {lot.line.id} to make {tonnes} in the horizon."
        elif lot.finish != lot.last:
            listed, needed = clock.format_time(lot.job["end"]), clock.format_time(clock.boundary(lot.finish))
            yield f"{lot.title} ends at {listed}, but line {lot.line.id} finishes its {tonnes} at {needed}."


def windows(books: Books) -> Iterator[str]:
    """No lot starts or ends too early. One ends late only if that has a price, and the objective is cost."""
    text = books.clock.format_time
    for lot in replay(books).lots:
        for column in ("start", "end"):
            earliest = lot.order[f"earliest_{column}"]
            if earliest is not None and lot.job[column] < earliest:
                yield f"{lot.title} {column}s at {text(lot.job[column])}; the earliest is {text(earliest)}."
        if lot.late_hours and not lot.may_be_late:
            yield f"{lot.title} ends at {text(lot.job['end'])}; the latest is {text(lot.order['latest_end'])}."


def work_in_progress(books: Books) -> Iterator[str]:
    """A line first finishes the order that it has in progress."""
    for lot in replay(books).lots:
        if lot.first < lot.line.free:
            held, text = lot.line.in_progress, books.clock.format_time
            yield (
                f"{lot.title} starts at {text(lot.job['start'])}, but line {lot.line.id} has order "
                f"{held['order_id']} in progress until {text(held['end'])}."
            )


def one_at_a_time(books: Books) -> Iterator[str]:
    """A line makes one lot at a time."""
    for line, lots in groupby(replay(books).lots, key=lambda lot: lot.line):
        running: list[Lot] = []
        for lot in lots:
            running = [other for other in running if other.last > lot.first]
            for other in running:
                both = f"{books.name(other.job)} and {books.name(lot.job)}"
                yield f"Line {line.id} makes both {both} at {books.clock.format_time(lot.job['start'])}."
            running.append(lot)


def allowed_changeovers(books: Books) -> Iterator[str]:
    """No product follows one that it may not follow."""
    for lot in replay(books).lots:
        if lot.changeover.fault:
            yield (
                f"{lot.title} follows order {lot.before['order_id']} on line {lot.line.id}, but the changeover "
                f"{_change(lot)} {lot.changeover.fault}."
            )


def setups(books: Books) -> Iterator[str]:
    """A changeover takes its working hours after the work before, just before production, from setup_start."""
    clock = books.clock
    for lot in replay(books).lots:
        free = clock.clip(clock.ceiling(lot.before["end"])) if lot.before else 0
        if lot.changeover.fault or lot.first < free:
            continue  # other rules say so
        if lot.setup_first is None or lot.setup_first < free:
            room = lot.line.calendar.worked(lot.first) - lot.line.calendar.worked(free)
            yield (
                f"{lot.title} needs {lot.setup_periods * clock.period_hours:g} h on line {lot.line.id} to change "
                f"{_change(lot)}, and has {room * clock.period_hours:g} h after order {lot.before['order_id']}."
            )
        elif lot.job["setup_start"] != (needed := clock.boundary(lot.setup_first)):
            yield (
                f"{lot.title} has its setup from {clock.format_time(lot.job['setup_start'])}, not "
                f"{clock.format_time(needed)}."
            )


def _change(lot: Lot) -> str:
    return f"from {lot.before['product_id']} to {lot.job['product_id']}"
