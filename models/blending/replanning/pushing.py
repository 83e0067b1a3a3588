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
        self._followers: list[Row] = []
        stops = parameters.unavailable_spans(case).rows()
        self.blocks = [
            Block("", 0, [Hold(name, first.toordinal(), last.toordinal() + 1)]) for name, first, last in stops
        ]
        for names in sorted(set(self._groups.values())):
            if others := [self._rows[name] for name in names if name != dragged]:
                block = self._block(others)
                # The order that is linked to the dragged one is part of its block, unless it must stay.
                if dragged in names and block.window:
                    self._followers = others
                else:
                    self.blocks.append(block)

    def dragged_block(self, site: str, routing: str, start: date, end: date | None = None) -> Block | None:
        """Return the dragged order at a site and routing, or None if it has no possible dates there.

        Its treatment waits for as long as it does now, or for as long as its window and the stops demand.
        """
        if (found := self._modes.filter(site_id=site, routing_id=routing)).is_empty():
            return None
        mode, was = found.row(0, named=True), self._rows[self._dragged]
        blend_end, days = start + timedelta(mode["blend_days"] - 1), timedelta(mode["treatment_days"])
        if end is None and len(self._groups[self._dragged]) > 1 and not self._followers:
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
        return self._block([row, *(_shifted(each, end - each["end"]) for each in self._followers)])

    def possible_starts(self, routing: str) -> Iterator[tuple[str, list[date]]]:
        """Yield each site with the days from now on which the dragged order's blend can start on this routing."""
        first = self._case.settings["horizon_start"]
        for site, days, ends in self._modes.filter(routing_id=routing)[
            "site_id", "blend_days", "possible_blend_ends"
        ].rows():
            starts = (first + timedelta(end - days + 1) for end in ends)
            yield site, [day for day in starts if day >= self._now]

    def schedule_after(self, dragged: Block, site: str, routing: str, starts: dict[str, int]) -> pl.DataFrame:
        """Return the decisions with the blocks at these starts, and the dragged order at this site and routing."""
        start = date.fromordinal(starts[dragged.id])
        end = start + timedelta(dragged.length - 1)
        shifts = {each["order_id"]: end - each["end"] for each in self._followers}
        for block in (block for block in self.blocks if block.id in starts):
            shifts |= dict.fromkeys(self._groups[block.id], timedelta(starts[block.id] - block.start))
        placed = {"site_id": site, "routing_id": routing, "blend_start": start, "end": end}
        rows = [
            row | placed if row["order_id"] == dragged.id else _shifted(row, shifts.get(row["order_id"], timedelta()))
            for row in self._schedule.iter_rows(named=True)
        ]
        return pl.DataFrame(rows, self._schedule.schema)

    def _linked(self, name: str) -> tuple[str, ...]:
        return tuple(sorted(parameters.with_linked_orders(self._case, {name}) & self._rows.keys()))

    def _block(self, rows: list[Row]) -> Block:
        """Return the block of one order, or of two linked ones. It has the first one's id and start."""
        start, holds = rows[0]["blend_start"], []
        for row in rows:
            units = self._case.tables["routing_units"].filter(routing_id=row["routing_id"])["unit_id"]
            spans = [(row["site_id"], row["blend_start"], row["blend_end"])]
            spans += [(unit, row["treatment_start"], row["end"]) for unit in units]
            holds += [Hold(name, (first - start).days, (last - start).days + 1) for name, first, last in spans]
        terms = [self._terms[row["order_id"]] for row in rows]
        is_pinned = any(each["pinned_start"] or each["pinned_end"] for each in terms)
        stays = rows[0]["order_id"] != self._dragged and (
            is_pinned or min(row["blend_start"] for row in rows) < self._now
        )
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


def _shifted(row: Row, shift: timedelta) -> Row:
    return {name: value + shift if isinstance(value, date) else value for name, value in row.items()}
