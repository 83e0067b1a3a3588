"""Describes a draft's orders and stops as the blocks that a drag pushes aside. Times are the ordinals of dates."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.replanning.draft import BlendingDraft
from phosplan.models.core.tables import Row
from phosplan.models.replanning.pushing import Block, Hold

col = pl.col


class Surroundings:
    """What a dragged order has to fit between. Orders that a co-product links move together or not at all."""

    def __init__(self, draft: BlendingDraft, dragged: str, now: date) -> None:
        case = self._case = draft.case
        self._schedule, self._dragged, self._now = draft.decisions["schedule"], dragged, now
        self._terms = {row["order_id"]: row for row in parameters.order_terms(case).iter_rows(named=True)}
        self._rows = {row["order_id"]: row for row in draft.tables["schedule"].iter_rows(named=True)}
        self._groups = {name: self._linked(name) for name in self._rows}
        self._modes = parameters.possible_dates(case).filter(order_id=dragged)
        stops = parameters.unavailable_spans(case).rows()
        self.blocks = [
            Block("", 0, [Hold(name, first.toordinal(), last.toordinal() + 1)]) for name, first, last in stops
        ]
        for names in sorted(set(self._groups.values())):
            if others := [self._rows[name] for name in names if name != dragged]:
                self.blocks.append(self._block(others, stays=dragged in names))

    def dragged_block(self, site: str, routing: str, start: date, end: date | None = None) -> Block | None:
        """Return the dragged order at a site and routing, or None if it has no possible dates there.

        Its treatment waits for as long as it does now, or for as long as its window and the stops demand.
        """
        if (found := self._modes.filter(site_id=site, routing_id=routing)).is_empty():
            return None
        mode, was = found.row(0, named=True), self._rows[self._dragged]
        blend_end, days = start + timedelta(mode["blend_days"] - 1), timedelta(mode["treatment_days"])
        if end is None and len(self._groups[self._dragged]) > 1:
            end = was["end"]
        elif end is None:
            wait = (was["treatment_start"] - was["blend_end"]).days - 1 if was["treatment_start"] else 0
            wanted = blend_end + timedelta(wait) + days
            possible = (self._case.settings["horizon_start"] + timedelta(day) for day in mode["possible_ends"])
            in_time = (day for day in possible if day >= blend_end + days)
            end = min(in_time, key=lambda day: abs(day - wanted), default=blend_end + days)
        end = max(end, blend_end + days) if days else blend_end
        row = {"order_id": self._dragged, "site_id": site, "routing_id": routing, "blend_start": start}
        row |= {"blend_end": blend_end, "treatment_start": end - days + timedelta(1), "end": end}
        return self._block([row], stays=False)

    def possible_starts(self) -> Iterator[tuple[str, str, list[date]]]:
        """Yield each site and routing of the dragged order, with the days from now on which its blend can start."""
        first, was = self._case.settings["horizon_start"], self._rows[self._dragged]
        is_linked = len(self._groups[self._dragged]) > 1
        for mode in self._modes.iter_rows(named=True):
            last = (was["end"] - first).days - mode["treatment_days"] if is_linked else max(mode["possible_ends"])
            starts = (
                first + timedelta(day - mode["blend_days"] + 1) for day in mode["possible_blend_ends"] if day <= last
            )
            yield mode["site_id"], mode["routing_id"], [day for day in starts if day >= self._now]

    def schedule_after(self, dragged: Block, site: str, routing: str, starts: dict[str, int]) -> pl.DataFrame:
        """Return the decisions with the blocks at these starts, and the dragged order at this site and routing."""
        shifts = {
            name: timedelta(starts[block.id] - block.start)
            for block in self.blocks
            if block.id in starts
            for name in self._groups[block.id]
        }
        rows = self._schedule.to_dicts()
        for row in rows:
            if row["order_id"] == self._dragged:
                start = date.fromordinal(starts[dragged.id])
                row.update(
                    site_id=site, routing_id=routing, blend_start=start, end=start + timedelta(dragged.length - 1)
                )
            elif shift := shifts.get(row["order_id"]):
                row.update(blend_start=row["blend_start"] + shift, end=row["end"] + shift)
        return pl.DataFrame(rows, self._schedule.schema)

    def _linked(self, name: str) -> tuple[str, ...]:
        return tuple(sorted(parameters.with_linked_orders(self._case, {name}) & self._rows.keys()))

    def _block(self, rows: list[Row], *, stays: bool) -> Block:
        start, holds = min(row["blend_start"] for row in rows), []
        for row in rows:
            units = self._case.tables["routing_units"].filter(routing_id=row["routing_id"])["unit_id"]
            spans = [(row["site_id"], row["blend_start"], row["blend_end"])]
            spans += [(unit, row["treatment_start"], row["end"]) for unit in units]
            holds += [Hold(name, (first - start).days, (last - start).days + 1) for name, first, last in spans]
        terms = [self._terms[row["order_id"]] for row in rows]
        if rows[0]["order_id"] != self._dragged:
            stays = stays or start < self._now or any(each["pinned_start"] or each["pinned_end"] for each in terms)
        earliest, latest = zip(*map(self._allowed_shifts, rows, terms), strict=True)
        window = (start.toordinal() + max(earliest), start.toordinal() + min(latest))
        return Block(rows[0]["order_id"], start.toordinal(), holds, None if stays else window)

    def _allowed_shifts(self, row: Row, terms: Row) -> tuple[int, int]:
        """Return the least and the most days by which an order can be shifted within its dates."""
        last = self._case.settings["horizon_end"]
        first_start = max(self._now, terms["earliest_start"] or self._now)
        last_end = last if terms["may_be_late"] else min(last, terms["latest_end"] or last)
        earliest = max(first_start - row["blend_start"], (terms["earliest_end"] or self._now) - row["end"])
        return earliest.days, (last_end - row["end"]).days
