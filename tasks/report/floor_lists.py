"""Makes the lists for the shop floor: what each resource does in each shift, with its changeovers and stops."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.floor import WeeklyShift
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.views import Bar, BarKind

_WORK_KINDS = (BarKind.WORK, BarKind.LOADING, BarKind.PREPARATION, BarKind.UNDER_WAY)
_LISTED_KINDS = (*_WORK_KINDS, BarKind.CHANGEOVER, BarKind.SLOW)
_DAY = timedelta(days=1)

# A start and an end. In a plan of whole days, they are midnights in UTC.
Span = tuple[datetime, datetime]


@dataclass(frozen=True)
class FloorEntry:
    """One thing that a resource does. Its times and its quantity are those of the whole of it, over all shifts."""

    resource: str
    kind: BarKind
    activity: str  # the kind in the planner's words, such as "Cleaning"
    start: datetime
    end: datetime
    order: str = ""
    product: str = ""
    quantity: float | None = None
    note: str = ""


def list_entries(plan: DraftPlan, plant: str, permitted: Collection[str]) -> list[FloorEntry]:
    """Return all that the resources of a plant do, by start. `permitted` are the plants that the reader may see."""
    display = plan.planner.display
    gantt, resources = display.gantt(plan, [plant]), set(display.resources(plan, [plant]))
    instructions = plan.planner.floor.list_instructions(PlannedCase(plan.case, plan.tables))

    def entry(bar: Bar) -> FloorEntry:
        activity = gantt.legend.get(bar.kind, bar.kind.replace("_", " ").capitalize())
        basics = (gantt.rows[bar.row], bar.kind, activity, _in_utc(bar.start), _in_utc(bar.end))
        if bar.kind not in _WORK_KINDS:
            return FloorEntry(*basics, note=bar.note if bar.kind is BarKind.SLOW else "")
        if (item := plan.work_items.get(bar.work)) is None:  # it was under way before the plan began
            return FloorEntry(*basics, order=bar.label.partition("\n")[0], product=bar.colour)
        if not set(item.plants) <= set(permitted):
            return FloorEntry(*basics, item.order, item.product, note="It is shared with another plant.")
        if bar.quantity is not None:
            return FloorEntry(*basics, item.order or item.id, bar.colour, bar.quantity, instructions.get(item.id, ""))
        return FloorEntry(*basics, item.order, item.product, item.quantity, instructions.get(item.id, ""))

    listed = (bar for bar in gantt.bars if bar.kind in _LISTED_KINDS and gantt.rows[bar.row] in resources)
    stops = _list_stops(plan, resources, gantt.legend.get(BarKind.STOP, "Stop"))
    return sorted([*_name_next_products(list(map(entry, listed))), *stops], key=lambda each: (each.start, each.end))


def _name_next_products(entries: Sequence[FloorEntry]) -> Iterator[FloorEntry]:
    """Yield the entries, with a note on each changeover that says which product follows it at once."""
    products = {(each.resource, each.start): each.product for each in entries if each.product}
    for each in entries:
        product = products.get((each.resource, each.end)) if each.kind is BarKind.CHANGEOVER else None
        yield replace(each, note=f"Before {product}.") if product else each


def _list_stops(plan: DraftPlan, resources: Collection[str], activity: str) -> Iterator[FloorEntry]:
    """Yield the stops as the case gives them, since a chart may end with the last work and leave out later ones."""
    stops = plan.case.tables["maintenance"].select(plan.planner.editor.resource_column, "start", "end")
    for resource, start, end in stops.iter_rows():
        if not isinstance(start, datetime):  # they are the first and the last day
            start, end = datetime.combine(start, time()), datetime.combine(end + _DAY, time())
        if resource in resources:
            yield FloorEntry(resource, BarKind.STOP, activity, _in_utc(start), _in_utc(end))


def daily_shifts(starts: Collection[time]) -> list[WeeklyShift]:
    """Return shifts that begin at these times on every day, each lasting until the next."""
    ordered = sorted(set(starts))
    pairs = list(zip(ordered, [*ordered[1:], ordered[0]], strict=True))
    return [WeeklyShift(weekday, start, end) for weekday in range(7) for start, end in pairs]


def split_by_shift(
    entries: Sequence[FloorEntry], shifts: Sequence[WeeklyShift], first: date, last: date, zone: tzinfo
) -> Iterator[tuple[Span, FloorEntry]]:
    """Yield each entry with each shift that it runs in, of the shifts that have any part in these days.

    An entry that falls between the shifts, such as maintenance on a Sunday, comes with its whole day instead.
    """
    spans, days = _shift_spans(shifts, first, last, zone), _shift_spans(daily_shifts([time()]), first, last, zone)
    for entry in entries:
        found = [span for span in spans if _overlaps(entry, span)]
        # Work only pauses between the shifts, so it is listed there only if it also begins there.
        outside = (
            day for day in days if _overlaps(entry, day) and (entry.kind is BarKind.STOP or day[0] <= entry.start)
        )
        yield from ((span, entry) for span in found or outside)


def _shift_spans(shifts: Sequence[WeeklyShift], first: date, last: date, zone: tzinfo) -> list[Span]:
    def instant(day: date, clock: time) -> datetime:
        return datetime.combine(day, clock, zone).astimezone(UTC)

    # The night shift of the day before reaches into the first day.
    days = (first + number * _DAY for number in range(-1, (last - first).days + 1))
    spans = {
        (instant(day, shift.start), instant(day + _DAY * (shift.end <= shift.start), shift.end))
        for day in days
        for shift in shifts
        if shift.weekday == day.weekday()
    }
    return sorted(span for span in spans if span[1] > instant(first, time()))


def _overlaps(entry: FloorEntry, span: Span) -> bool:
    """A cleaning that takes no time belongs to the shift in which it starts."""
    return entry.start < span[1] and (entry.end > span[0] or entry.start == span[0])


def _in_utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
