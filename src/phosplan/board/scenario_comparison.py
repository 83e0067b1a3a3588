"""Sets several drafts of one plan side by side: their figures, and the orders and the work in which they differ."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from math import inf
from typing import Any

from phosplan.board.redaction import is_cost
from phosplan.board.responses import Json, epoch_milliseconds
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.replanner import Placement, PlannedCase
from phosplan.models.core.service import OrderOutcome, OrderStatus
from phosplan.models.core.views import KeyFigure
from phosplan.models.replanning.horizons import as_moment

_MAX_ROWS = 1000
_UNSERVED, _OTHERS_UNSERVED = "plan.unserved", "plan.others_unserved"
# The planners' own key figures that only repeat one of the rows on service.
_REPEATED_FIGURES = ("late_orders", "unserved_orders")


@dataclass(frozen=True)
class _Summary:
    """What is compared of one draft. It is all empty if the draft's decisions give no plan."""

    figures: Mapping[str, KeyFigure]
    outcomes: Mapping[str, OrderOutcome]
    placements: Mapping[str, Placement]


def compare_drafts(
    drafts: Sequence[DraftPlan], is_sound: Sequence[bool], redact: Callable[[str], str], plants: Collection[str]
) -> Json:
    """Return the rows `figures`, `orders` and `work`, each with a value for every draft, for a user of `plants`.

    Only a draft that `is_sound` can be the best in a row, since the figures of a broken one cannot be achieved.
    """
    summaries, case = [_summarise_for(draft, plants) for draft in drafts], drafts[0].case

    def moment(instant: datetime | None, *, is_end: bool = False) -> int | None:
        return epoch_milliseconds(as_moment(case, instant, is_end=is_end)) if instant else None

    def order_json(each: OrderOutcome) -> Json:
        return {"status": each.status, "end": moment(each.end, is_end=True), "late_hours": each.late_hours}

    def work_json(each: Placement) -> Json:
        return {"place": redact(each.place), "start": moment(each.start), "end": moment(each.end, is_end=True)}

    has_plan = [bool(each.figures) for each in summaries]
    outcomes, placements = [each.outcomes for each in summaries], [each.placements for each in summaries]
    return {
        "figures": _figure_rows(summaries, is_sound, drafts[0].planner.figures_to_minimise),
        "orders": _differences(outcomes, has_plan, lambda each: (each.status, each.late_hours), order_json),
        "work": _differences(placements, has_plan, lambda each: (each.decisions, each.end), work_json),
    }


def _summarise_for(draft: DraftPlan, plants: Collection[str]) -> _Summary:
    """Summarise a draft for a user of these plants. One who may not see all costs gets only their plants' cost."""
    summary, partition = _summarise(draft), draft.planner.plants
    if partition.shows_total_costs(draft, plants):
        return summary
    own = partition.visible_objective(draft, plants)
    figures = {} if own is None else {"plan.cost": KeyFigure("plan.cost", "Cost at your plants", own)}
    return replace(
        summary, figures=figures | {name: each for name, each in summary.figures.items() if not is_cost(name)}
    )


@lru_cache(maxsize=16)
def _summarise(draft: DraftPlan) -> _Summary:
    """A draft never changes, so it is summed up once."""
    if draft.objective is None:
        return _Summary({}, {}, {})
    planner, planned = draft.planner, PlannedCase(draft.case, draft.tables)
    outcomes, measure = planner.service.list_outcomes(planned), draft.view.objective
    counts, nouns = Counter(each.status for each in outcomes), f"{planner.service.noun.capitalize()}s"
    others = planner.service.list_other_outcomes(planned)
    left_out = sum(each.status is OrderStatus.UNSERVED for each in others)
    figures = [
        KeyFigure("plan.cost", "Cost" if measure in ("", "cost") else f"Cost ({measure})", draft.objective),
        KeyFigure(_UNSERVED, f"{nouns} unserved", counts[OrderStatus.UNSERVED]),
        *[KeyFigure(_OTHERS_UNSERVED, f"{planner.service.other_noun.capitalize()}s unserved", left_out)] * bool(others),
        KeyFigure("plan.late", f"{nouns} late", counts[OrderStatus.LATE]),
        KeyFigure("plan.late_hours", "Late by, in all", sum(each.late_hours for each in outcomes), "h"),
        KeyFigure("plan.deferred", f"{nouns} left to a later plan", counts[OrderStatus.DEFERRED]),
        *(each for each in draft.view.figures if each.name not in _REPEATED_FIGURES),
    ]
    placements = dict(sorted(planner.replanner.list_placements(planned).items(), key=lambda pair: pair[1].start))
    return _Summary({each.name: each for each in figures}, {each.order_id: each for each in outcomes}, placements)


def _figure_rows(summaries: Sequence[_Summary], is_sound: Sequence[bool], minimised: Sequence[str]) -> list[Json]:
    """Return a row for each figure that any draft has. Its `best` are the positions of the best values.

    A plan that leaves out more than another is the best in nothing, since making nothing would be cheapest.
    """
    unserved = [
        sum(each.figures[name].value for name in (_UNSERVED, _OTHERS_UNSERVED) if name in each.figures)
        if sound and each.figures
        else inf
        for each, sound in zip(summaries, is_sound, strict=True)
    ]
    serves_most, rows = [count == min(unserved) < inf for count in unserved], []
    for name, figure in {name: each for summary in summaries for name, each in summary.figures.items()}.items():
        values = [float(each.figures[name].value) if name in each.figures else None for each in summaries]
        is_main = name.startswith("plan.")
        candidates = is_sound if name in (_UNSERVED, _OTHERS_UNSERVED) else serves_most
        best = _lowest_positions(values, candidates) if is_main or name in minimised else []
        rows.append({"label": figure.label, "unit": figure.unit, "is_main": is_main, "values": values, "best": best})
    return rows


def _lowest_positions(values: Sequence[float | None], is_candidate: Sequence[bool]) -> list[int]:
    """Return the positions of the lowest values among the candidates, or none if theirs are all the same."""
    found = {at: round(value, 3) for at, value in enumerate(values) if value is not None and is_candidate[at]}
    return [at for at, value in found.items() if value == min(found.values()) < max(found.values())]


def _differences(
    columns: Sequence[Mapping[str, Any]],
    has_plan: Sequence[bool],
    compared: Callable[[Any], object],
    shown: Callable[[Any], Json],
) -> Json:
    """Return the `count` of the ids that are not the same in all columns that have a plan, and the first `rows`."""
    planned = [column for column, has in zip(columns, has_plan, strict=True) if has]

    def differs(name: str) -> bool:
        first, *others = (compared(column[name]) if name in column else None for column in planned)
        return any(each != first for each in others)

    names = list(filter(differs, dict.fromkeys(name for column in planned for name in column)))
    rows = [
        {"id": name, "cells": [shown(column[name]) if name in column else None for column in columns]}
        for name in names[:_MAX_ROWS]
    ]
    return {"count": len(names), "rows": rows}
