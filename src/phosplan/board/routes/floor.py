"""These routes give the lists for the shop floor, and the downloads. All show the published plan, never a draft."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from datetime import UTC, date, time
from itertools import groupby
from operator import attrgetter
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from phosplan.board.redaction import create_redactor
from phosplan.board.responses import Json, clock_json, epoch_milliseconds
from phosplan.board.rights import RequestError
from phosplan.board.routes.context import Board, Caller, PlannerName
from phosplan.models.core.contract.draft import DraftPlan
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.periods import time_zone_of
from phosplan.tasks.record import REPORT_FILE, WORKBOOK_FILE
from phosplan.tasks.report.extracts import PlanExtract
from phosplan.tasks.report.floor_lists import daily_shifts, list_entries, split_by_shift

router = APIRouter(prefix="/plans/{planner}", tags=["floor"])

_MAX_DAYS, _MAX_SHIFTS = 31, 6
_HTML, _EXCEL = "text/html", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

Day = Annotated[date, Query(ge=date(1900, 1, 1), le=date(2999, 12, 31))]


@router.get("/floor")
def describe_floor(
    planner: PlannerName, board: Board, user: Caller, plant: Annotated[list[str] | None, Query()] = None
) -> Json:
    """Say what can be printed: the planner's words, the plan's last day, and whether there are shifts and call-ups.

    `next_work` is the first time from now on at which any `plant` has something to do, or null if none has.
    """
    user.require_view_rights(planner, plant or ())
    base = board.plans.latest_plan(planner)
    plan, parts = base.draft_plan, base.run.planner
    permitted, now = user.permitted_plants(planner, base.plants), board.plans.now(plan)
    resources = parts.display.resources(plan, permitted)
    return {
        "nouns": {"resource": parts.floor.resource_noun, "order": parts.service.noun, "unit": parts.service.unit},
        "other_nouns": {name: noun for name, noun in parts.floor.other_nouns(plan.case).items() if name in resources},
        "end": epoch_milliseconds(plan.case.settings["horizon_end"]),
        "next_work": _find_next_work(plan, set(plant or ()), permitted, epoch_milliseconds(now)),
        "has_shifts": any(parts.floor.list_shifts(plan.case, each) for each in resources),
        "has_call_ups": parts.floor.has_call_ups,
    }


def _find_next_work(plan: DraftPlan, plants: Collection[str], permitted: Sequence[str], now: int) -> int | None:
    entries = (each for plant in plants for each in list_entries(plan, plant, permitted))
    starts = (epoch_milliseconds(each.start) for each in entries if epoch_milliseconds(each.end) > now)
    return min((max(start, now) for start in starts), default=None)


@router.get("/floor/lists")
def floor_lists(
    planner: PlannerName,
    first: Day,
    last: Day,
    board: Board,
    user: Caller,
    plant: Annotated[list[str] | None, Query()] = None,
    shift: Annotated[list[time] | None, Query(max_length=_MAX_SHIFTS)] = None,
) -> Json:
    """List what the resources of each `plant` do in each shift, from the day `first` to the day `last`.

    Each `shift` is a time of day at which one starts. With none, the shifts are the case's, or else whole days.
    """
    base = board.plans.latest_plan(planner)
    plan, permitted = base.draft_plan, user.permitted_plants(planner, base.plants)
    plants = list(dict.fromkeys(plant or permitted))
    user.require_view_rights(planner, plants)
    if not permitted:
        raise RequestError(403, f"You have no rights to {planner}.")
    if not 0 <= (last - first).days < _MAX_DAYS:
        raise RequestError(422, f"Choose from 1 to {_MAX_DAYS} days. The last day cannot be before the first.")
    starts = [each.replace(tzinfo=None) for each in shift or ()]
    return {
        "published_at": epoch_milliseconds(base.run.finished_at),
        "resources": base.run.planner.display.resources(plan, plants),
        "rows": [row for each in plants for row in _floor_rows(plan, each, permitted, (first, last), starts)],
    }


def _floor_rows(
    plan: DraftPlan, plant: str, permitted: Sequence[str], days: tuple[date, date], shift_starts: Sequence[time]
) -> Iterator[Json]:
    """Yield a row for each entry of a plant and each shift that it runs in."""
    is_daily = clock_json(plan.case)["daily"]
    zone, resource_of = UTC if is_daily else time_zone_of(plan.case), attrgetter("resource")
    for resource, entries in groupby(sorted(list_entries(plan, plant, permitted), key=resource_of), resource_of):
        shifts = plan.planner.floor.list_shifts(plan.case, resource) or daily_shifts([time()])
        if shift_starts and not is_daily:
            shifts = daily_shifts(shift_starts)
        for (begins, ends), entry in split_by_shift(list(entries), shifts, *days, zone):
            times = {"shift_start": begins, "shift_end": ends, "start": entry.start, "end": entry.end}
            yield asdict(entry) | {"plant": plant} | {name: epoch_milliseconds(at) for name, at in times.items()}


@router.get("/call-ups")
def call_ups(planner: PlannerName, board: Board, user: Caller) -> Json:
    """Return the time `now`, and the call-ups of the vehicles that are being loaded or are still to come."""
    base, now = board.plans.latest_plan(planner), board.plans.clock
    user.require_view_rights(planner, base.plants)
    if not (floor := base.run.planner.floor).has_call_ups:
        raise RequestError(404, f"A plan of {planner} has no call-ups.")
    calls = [
        asdict(each) | {"start": epoch_milliseconds(each.start), "end": epoch_milliseconds(each.end)}
        for each in floor.list_call_ups(PlannedCase(base.run.case, base.run.plan))
        if each.end > now
    ]
    return {"now": epoch_milliseconds(now), "published_at": epoch_milliseconds(base.run.finished_at), "calls": calls}


@router.get("/downloads/{document}")
def download(
    planner: PlannerName, document: Literal["report", "workbook", "lists"], board: Board, user: Caller
) -> Response:
    """Give the latest plan's report, its workbook, or a workbook of only the work list and the order list.

    A caller with rights to all plants gets the run's own report and workbook. Any other gets an extract, with no costs.
    """
    base = board.plans.latest_plan(planner)
    plants, published = user.permitted_plants(planner, base.plants), base.run.finished_at
    is_report = document == "report"
    stored = base.run.folder / (REPORT_FILE if is_report else WORKBOOK_FILE)
    if document != "lists" and plants == base.plants and stored.exists():
        content = stored.read_bytes()
    else:
        extract = PlanExtract(base.draft_plan, published, plants, create_redactor(base.draft_plan, plants))
        content = extract.render_report().encode() if is_report else extract.render_workbook()
    name = f"{planner.capitalize()} {document} {published.astimezone(time_zone_of(base.run.case)):%Y-%m-%d %H.%M}"
    headers = {"Content-Disposition": f'attachment; filename="{name}{stored.suffix}"'}
    return Response(content, media_type=_HTML if is_report else _EXCEL, headers=headers)
