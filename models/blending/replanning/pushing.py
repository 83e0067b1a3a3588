"""Turns the drag of an order into a search for days, in which each blend and each treatment can give way by itself."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import inf

import polars as pl

from phosplan.models.blending import parameters
from phosplan.models.blending.replanning.day_search import DaySearch, Step
from phosplan.models.blending.replanning.draft import BlendingDraft
from phosplan.models.core.contract.editor import Move
from phosplan.models.core.tables import Row

# Disturbance is counted in steps: moving one counts 1. These are added for each day.
_SHIFT, _MISSED_DROP, _LATE = 0.1, 1.5, 2.0


class Drag:
    """Answers on which days one order of a draft can run. Days are numbered from the start of the horizon."""

    def __init__(self, draft: BlendingDraft, order: str, now: date) -> None:
        case = self._case = draft.case
        self._schedule, self._order = draft.decisions["schedule"], order
        self._now = self._number(now)
        self._terms = {row["order_id"]: row for row in parameters.order_terms(case).iter_rows(named=True)}
        self._rows = {row["order_id"]: row for row in self._schedule.iter_rows(named=True)}
        self._blend_ends = dict(draft.tables["schedule"]["order_id", "blend_end"].rows())
        self._modes = {_mode_key(row): row for row in parameters.possible_dates(case).iter_rows(named=True)}

    def is_possible(self, site: str, routing: str) -> bool:
        """Return whether the order has any possible dates at a site and routing."""
        return (self._order, site, routing) in self._modes

    def list_sites(self, routing: str) -> list[str]:
        """Return the sites at which the order has any possible dates on this routing."""
        return [site for order, site, taken in self._modes if (order, taken) == (self._order, routing)]

    def list_starts(self, site: str, routing: str, row: str) -> Iterator[date]:
        """Yield the starts, from now on, for which a drop on this row of the chart finds room on the very day."""
        rows, blends, ends = self._build_steps(site, routing)
        blend, end = blends[self._order], ends[self._order]
        search = DaySearch([*blends.values(), *dict.fromkeys(ends.values())])
        dragged = end if row in end.holds and end.costs else blend
        lead = end.day - self._number(rows[self._order]["blend_start"]) if dragged is end else blend.holds[site] - 1
        for day in sorted(dragged.costs):
            dragged.costs = {day: 0.0}
            if day - lead >= self._now and search.has_room([blend, end]):
                yield self._date(day - lead)

    def insert(self, site: str, routing: str, move: Move) -> pl.DataFrame | None:
        """Return the schedule's decisions with the order at or near the drop, or None if no room is found.

        Its treatment follows its blend as far as there is room. With a drop on a unit's row it is the other way round.
        """
        rows, blends, ends = self._build_steps(site, routing)
        blend, end = blends[self._order], ends[self._order]
        if not self._aim(blend, end, rows[self._order], move):
            return None
        steps = [*blends.values(), *dict.fromkeys(ends.values())]
        if (found := DaySearch(steps).place([blend, end])) is None:
            return None
        days, placed = {step: step.day for step in steps} | found, []
        for name, row in rows.items():
            start = days[blends[name]] - blends[name].holds[row["site_id"]] + 1
            placed.append(row | {"blend_start": self._date(start), "end": self._date(days[ends[name]])})
        return pl.DataFrame(placed, self._schedule.schema)

    def just_dropped(self, site: str, routing: str, move: Move) -> pl.DataFrame:
        """Return the schedule's decisions with only this order moved, which shows what is in its way."""
        mode, was = self._modes[self._order, site, routing], self._rows[self._order]
        ready = move.start + timedelta(mode["blend_days"] + mode["treatment_days"] - 1)
        is_treatment = move.row in self._case.tables["routing_units"]["unit_id"]
        end = move.end or max(ready, was["end"] + is_treatment * (move.start - was["blend_start"]))
        linked = parameters.with_linked_orders(self._case, {self._order})
        rows = {name: row | {"end": end} if name in linked else row for name, row in self._rows.items()}
        rows[self._order] |= {"site_id": site, "routing_id": routing, "blend_start": move.start}
        return pl.DataFrame(list(rows.values()), self._schedule.schema)

    def _build_steps(self, site: str, routing: str) -> tuple[dict[str, Row], dict[str, Step], dict[str, Step]]:
        """Return each order's row, blend and end, with the dragged order at this site and routing."""
        was = self._rows[self._order]
        rows = self._rows | {self._order: was | {"site_id": site, "routing_id": routing}}
        blends = {name: self._blend_step(row) for name, row in rows.items()}
        ends: dict[str, Step] = {}
        for name in rows:
            if name not in ends:
                linked = [
                    rows[each] for each in sorted(parameters.with_linked_orders(self._case, {name})) if each in rows
                ]
                ends |= dict.fromkeys((row["order_id"] for row in linked), self._end_step(linked, blends))
        return rows, blends, ends

    def _aim(self, blend: Step, end: Step, row: Row, move: Move) -> bool:
        """Let the dragged order's steps count from the drop. Return whether they have days within reach of it."""
        was, shift = self._rows[self._order], (move.start - row["blend_start"]).days
        wanted = {blend: self._number(move.start) + blend.holds[row["site_id"]] - 1}
        wanted[end] = self._number(move.end) if move.end else end.day + shift
        dragged = end if move.row in end.holds and end.costs else blend
        # It must still cover half of the bar that was dropped, and in its own place go at least half of the way.
        reach = min(max(dragged.holds.values()), abs(shift) if row == was else inf) // 2
        for step, day in wanted.items():
            weight, most = (_MISSED_DROP, reach) if step is dragged else (_SHIFT, inf)
            most = 0 if move.end else most
            step.costs = {each: weight * abs(each - day) for each in step.costs if abs(each - day) <= most}
        return bool(blend.costs and (end.costs or (dragged is blend and move.end in (None, was["end"]))))

    def _free_mode(self, row: Row) -> Row | None:
        """Return an order's possible dates, or None if it must stay: it is pinned, has begun, or has none."""
        terms = self._terms.get(row["order_id"], {})
        stays = terms.get("pinned_start") or self._number(row["blend_start"]) < self._now
        return None if stays else self._modes.get(_mode_key(row))

    def _blend_step(self, row: Row) -> Step:
        start, mode = self._number(row["blend_start"]), self._free_mode(row)
        length = mode["blend_days"] if mode else self._number(self._blend_ends[row["order_id"]]) - start + 1
        possible = [day for day in mode["possible_blend_ends"] if day - length + 1 >= self._now] if mode else []
        last = start + length - 1
        return Step(last, {row["site_id"]: length}, {day: _SHIFT * abs(day - last) for day in possible})

    def _end_step(self, rows: list[Row], blends: dict[str, Step]) -> Step:
        """Return the last day of one order, or of two linked ones, as a step that holds their treatment units."""
        last, holds, gaps = self._number(rows[0]["end"]), dict[str, int](), dict[Step, tuple[float, float]]()
        for row in rows:
            days = self._modes.get(_mode_key(row), {}).get("treatment_days", 0)
            holds |= dict.fromkeys(
                self._case.tables["routing_units"].filter(routing_id=row["routing_id"])["unit_id"], days
            )
            gaps[blends[row["order_id"]]] = (days, inf if days else 0)
        modes = [self._free_mode(row) for row in rows]
        possible = set.intersection(*(set(mode["possible_ends"]) if mode else set() for mode in modes))
        dues = (self._terms.get(row["order_id"], {}).get("latest_end") for row in rows)
        due = max(last, min((self._number(due) for due in dues if due), default=inf))
        costs = {day: _SHIFT * abs(day - last) + _LATE * max(day - due, 0) for day in sorted(possible)}
        step = Step(last, holds, costs, gaps)
        for blend, (least, most) in gaps.items():
            blend.gaps[step] = (-most, -least)
        return step

    def _number(self, day: date) -> int:
        return int((day - self._case.settings["horizon_start"]).days)

    def _date(self, number: int) -> date:
        day: date = self._case.settings["horizon_start"] + timedelta(number)
        return day


def _mode_key(row: Row) -> tuple[str, str, str]:
    return row["order_id"], row["site_id"], row["routing_id"]
