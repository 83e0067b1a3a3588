"""Turns the drag of a lot or a ship on the board into a search for room, and what that finds into a draft."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime

import polars as pl

from phosplan.models.core.contract.draft import WorkItem
from phosplan.models.core.contract.editor import DropTarget, Move
from phosplan.models.core.edits import with_rows
from phosplan.models.lines.cargo import Port, possible_starts
from phosplan.models.lines.plan import Lot
from phosplan.models.lines.port_results import loading_rows
from phosplan.models.lines.problem import Mode
from phosplan.models.lines.replanning.draft import LinesDraft
from phosplan.models.lines.replanning.insertion import last_start_ending_by
from phosplan.models.lines.replanning.pushing.packing import DraggedPlan, start_window
from phosplan.models.lines.replanning.pushing.search import PlanPacker, RoomSearch, Starts
from phosplan.models.lines.replanning.pushing.ships import push_ships
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader, place_lot


class Drag:
    """Answers where one lot or ship of a draft can go. It raises `InvalidDecisionsError` if the draft gives no plan."""

    def __init__(
        self,
        draft: LinesDraft,
        item: WorkItem,
        now: datetime,
        quantity: float | None = None,
        mode: str | None = None,
        other_plants: Collection[str] = (),
    ) -> None:
        """A lot may also get another `quantity` or `mode`. Nothing changes at the `other_plants`."""
        self._draft, self._problem, problem = draft, draft.problem, draft.problem
        schedule = draft.decisions["schedule"].sort("order_id", "lot")
        self._rows, self._now = schedule.to_dicts(), self._period_of(now)
        self._original = ScheduleReader(problem).read_plan({**draft.decisions, "schedule": schedule})
        ships = (lot.mode.order.name for lot in self._original[len(self._rows) :])
        self._index = [*(f"{row['order_id']}/{row['lot']}" for row in self._rows), *ships].index(item.id)
        self._lots = self._original
        if quantity or mode is not None:
            self._lots = list(self._original)
            self._lots[self._index] = self._alter(self._original[self._index], quantity, mode)
        self._lot = self._lots[self._index]
        self._packer = PlanPacker(
            problem, DraggedPlan(self._lots, self._original), self._index, self._now, other_plants
        )
        wanted = self._lot.mode if mode is None else replace(self._lot.mode, name=mode or None)
        modes = (problem.mode_on(line, wanted) for line in problem.lines if line.plant not in other_plants)
        self._modes = {each.line.name: each for each in modes if each and (mode is None or each.name == wanted.name)}

    def _alter(self, lot: Lot, quantity: float | None, name: str | None) -> Lot:
        """Return a lot in its old place, with another quantity, and in another mode if its line has that."""
        modes = self._problem.modes_by_place.get((lot.mode.order.index, lot.mode.line.index), ())
        mode = next((each for each in modes if (each.name or "") == name), lot.mode)
        quantity = quantity or lot.quantity
        return place_lot(mode, lot.start, quantity) or replace(lot, quantity=quantity)

    def insert(self, line: str, start: datetime) -> LinesDraft | None:
        """Return the first of `insertions`, or None if no room is found."""
        return next(self.insertions(line, start), None)

    def insertions(self, line: str, start: datetime) -> Iterator[LinesDraft]:
        """Yield drafts that have the lot on this line, at or near this start.

        In the first, production takes no notice of the ships, which then wait for their cargo. In the second, lots and
        ships alike may move to keep every cargo in stock.
        """
        if line not in self._modes:
            return
        time, has_ships = self._period_of(start), len(self._lots) > len(self._rows)
        if has_ships and (starts := self._search(line, ignores_cargo=True).find_room(time)) is not None:
            fixed = [stays or index == self._index for index, stays in enumerate(self._packer.fixed)]
            yield self._draft_of(push_ships(self._problem, self._move(starts), fixed))
        if (starts := self._search(line).find_room(time)) is not None:
            yield self._draft_of(self._move(starts))

    def _move(self, starts: Starts) -> list[Lot]:
        lots = list(self._lots)
        for index, (line, time) in starts.items():
            lot = lots[index]
            mode = lot.mode if line is lot.mode.line else self._problem.mode_on(line, lot.mode) or lot.mode
            mode = self._modes[line.name] if index == self._index else mode
            lots[index] = place_lot(mode, line.relative_time(time), lot.quantity) or lot
        return lots

    def _draft_of(self, lots: list[Lot]) -> LinesDraft:
        """Return the draft of these lots and ships. The rows of those that have not moved stay as they are."""
        rows, loadings = list(self._rows), self._draft.decisions["loadings"]
        for index, lot in enumerate(lots):
            if lot == self._original[index]:
                continue
            line = lot.mode.line
            if ship := lot.mode.order.ship_id:
                loadings = with_rows(loadings.filter(pl.col("ship_id") != ship), loading_rows(self._problem, lot))
            else:
                start = self._problem.instant_at(line.working_periods[lot.start])
                values = {"line_id": line.name, "start": start, "quantity": lot.quantity, "mode_id": lot.mode.name}
                rows[index] = rows[index] | values
        numbers = pl.int_range(1, pl.len() + 1).over("order_id", order_by=["start", "line_id"])
        schema = self._draft.decisions["schedule"].schema
        schedule = pl.DataFrame(rows, schema).with_columns(lot=numbers).cast(schema)
        return self._draft.with_changes(schedule=schedule, loadings=loadings)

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
        if mode.order.is_ship:
            # The ships that can be pushed would leave it their cargo.
            kept = [lot for lot, stays in zip(self._lots, fixed, strict=True) if stays or not lot.mode.order.is_ship]
            first = max(first, Port(self._problem, kept).starts_with_cargo(mode, possible_starts(mode)).start)
        for lot in sorted(staying, key=lambda lot: lot.start):
            other = lot.mode.order.product
            spans.append((first, min(last, last_start_ending_by(mode, quantity, int(lot.start - after[other])))))
            first = max(first, lot.end + before[other])
        instant, periods = self._problem.instant_at, line.working_periods
        return [(instant(periods[low]), instant(periods[high])) for low, high in [*spans, (first, last)] if low <= high]

    def _search(self, line: str, *, ignores_cargo: bool = False) -> RoomSearch:
        return RoomSearch(self._packer, self._modes[line], ignores_cargo=ignores_cargo)

    def _period_of(self, moment: datetime) -> int:
        return min(max(-((self._problem.start - moment) // self._problem.period), 0), self._problem.horizon)
