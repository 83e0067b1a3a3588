"""Turns the drag of a lot on the board into a search for room, and what that finds into a draft."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.draft import WorkItem
from phosplan.models.core.contract.editor import DropTarget, Move
from phosplan.models.lines.problem import Mode
from phosplan.models.lines.replanning.draft import LinesDraft
from phosplan.models.lines.replanning.insertion import last_start_ending_by
from phosplan.models.lines.replanning.pushing.packing import start_window
from phosplan.models.lines.replanning.pushing.search import PlanPacker, RoomSearch
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader


class Drag:
    """Answers where one lot of a draft can go. It raises `InvalidDecisionsError` if the draft gives no plan."""

    def __init__(self, draft: LinesDraft, item: WorkItem, now: datetime, quantity: float | None = None) -> None:
        self._draft, self._problem = draft, draft.problem
        self._rows = draft.decisions["schedule"].sort("order_id", "lot").to_dicts()
        self._index = [f"{row['order_id']}/{row['lot']}" for row in self._rows].index(item.id)
        self._lots = list(map(ScheduleReader(self._problem).read_lot, self._rows))
        self._now = self._period_of(now)
        if quantity:
            self._rows[self._index]["quantity"] = quantity
            self._lots[self._index] = replace(self._lots[self._index], quantity=quantity)
        self._lot = self._lots[self._index]
        self._packer = PlanPacker(self._problem, self._lots, self._index, self._now)
        modes = (self._problem.mode_on(line, self._lot.mode) for line in self._problem.lines)
        self._modes = {mode.line.name: mode for mode in modes if mode}

    def insert(self, line: str, start: datetime) -> LinesDraft | None:
        """Return the draft with the lot on this line, at or near this start, or None if no room is found."""
        if line not in self._modes or (starts := self._search(line).find_room(self._period_of(start))) is None:
            return None
        rows = list(self._rows)
        for index, (taken, time) in starts.items():
            rows[index] = rows[index] | {"line_id": taken.name, "start": self._problem.instant_at(time)}
        numbers = pl.int_range(1, pl.len() + 1).over("order_id", order_by=["start", "line_id"])
        schema = self._draft.decisions["schedule"].schema
        return self._draft.with_changes(schedule=pl.DataFrame(rows, schema).with_columns(lot=numbers).cast(schema))

    def list_easy_moves(self, wanted_line: str, start: datetime) -> Iterator[Move]:
        """Yield the nearest start on each line at which pushing is enough, the nearest first.

        Another line than the wanted one counts as being as far away as the lot is long.
        """
        time, length, found = self._period_of(start), self._lot.end - self._lot.start, []
        for line in sorted(self._modes, key=lambda line: line != wanted_line):
            if (easy := next(self._search(line).list_easy_starts(time), None)) is None:
                continue
            if (distance := abs(easy - time) + (line != wanted_line) * length) < length:
                # No other line can be nearer, so they are searched only if this is refused.
                yield Move(self._problem.instant_at(easy), line)
            else:
                found.append((distance, easy, line))
        yield from (Move(self._problem.instant_at(easy), line) for _, easy, line in sorted(found))

    def list_targets(self) -> list[DropTarget]:
        """Return the starts within the order's window on each line, clear of the lots that cannot be pushed."""
        fixed = self._packer.fixed
        return [DropTarget(name, name, self._open_ranges(mode, fixed)) for name, mode in sorted(self._modes.items())]

    def _open_ranges(self, mode: Mode, fixed: list[bool]) -> list[tuple[datetime, datetime]]:
        line, product, quantity = mode.line, mode.order.product, self._lot.quantity
        setups, (first, last) = self._problem.setup_periods[line.type_index], start_window(mode, quantity)
        first, spans = max(first, line.relative_time(self._now)), []
        staying = (lot for lot, stays in zip(self._lots, fixed, strict=True) if stays and lot.mode.line is line)
        # A changeover that is forbidden can be avoided by a lot in between, so it counts as none.
        before, after = (row * (row <= self._problem.horizon) for row in (setups[:, product], setups[product]))
        first = max(first, line.free_from + before[line.initial_product])
        for lot in sorted(staying, key=lambda lot: lot.start):
            other = lot.mode.order.product
            spans.append((first, min(last, last_start_ending_by(mode, quantity, int(lot.start - after[other])))))
            first = max(first, lot.end + before[other])
        instant, periods = self._problem.instant_at, line.working_periods
        return [(instant(periods[low]), instant(periods[high])) for low, high in [*spans, (first, last)] if low <= high]

    def _search(self, line: str) -> RoomSearch:
        return RoomSearch(self._packer, self._modes[line])

    def _period_of(self, moment: datetime) -> int:
        return min(max(-((self._problem.start - moment) // self._problem.period), 0), self._problem.horizon)
