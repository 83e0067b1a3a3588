"""Reading a planner's plans. Where the caller has a draft, they see that."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import polars as pl
from fastapi import APIRouter, Depends, Query
from fastapi.responses import JSONResponse

from phosplan.board import showing
from phosplan.board.changes import EditContext, Request
from phosplan.board.ledger import Draft
from phosplan.board.plans import Published, censor
from phosplan.board.rights import RequestError
from phosplan.board.routes.context import Board, Caller, PlannerName
from phosplan.board.showing import Json
from phosplan.models.core.contract.draft import SINGLE_PLANT, DraftPlan
from phosplan.models.registry import get_planner
from phosplan.tasks.history import PROBLEMS, RUNS
from phosplan.tasks.replanning.drafts import ReplayedDraft
from phosplan.tasks.replanning.promising import require_all_demand
from phosplan.tasks.stored_runs import latest_run, list_runs

router = APIRouter(prefix="/plans/{planner}", tags=["plans"])

_MOST_RUNS, _MOST_FAULTS = 100, 50


@dataclass(frozen=True)
class _Seen:
    base: Published
    draft: Draft | None
    played: ReplayedDraft
    own: list[str]  # the plants that the caller may see in detail

    @property
    def sketch(self) -> DraftPlan:
        return self.played.draft

    @property
    def hide(self) -> Callable[[str], str]:
        is_open = showing.may_see_stocks(self.sketch, self.own)
        return censor(self.base.sketch, self.own) if is_open else lambda _: ""

    def require_stocks(self) -> None:
        if not showing.may_see_stocks(self.sketch, self.own):
            raise RequestError(403, f"You have no rights to {self.sketch.planner.name}.")


def _seen(planner: PlannerName, board: Board, user: Caller) -> _Seen:
    base, draft = board.plans.latest(planner), board.ledger.draft(user.name, planner)
    own = user.own(planner, base.plants)
    # Rights may have been taken away since it began.
    return _Seen(base, draft, board.plans.played(base, draft if draft and set(draft.plants) <= set(own) else None), own)


Seen = Annotated[_Seen, Depends(_seen)]


@router.get("")
def plants(seen: Seen) -> Json:
    """The planner's plants, the caller's own, and the caller's draft. A planner that is one plant calls it ''."""
    draft, hide = seen.draft, seen.hide
    answer: Json = {"run": seen.base.run.id, "plants": seen.base.plants, "own": seen.own, "draft": None}
    if draft is None:
        return answer
    steps = [
        {"cost": step["cost"], "late_hours": step["late_hours"]}
        | {"words": hide(step["words"]), "conflict": hide(seen.played.conflicts.get(number, ""))}
        for number, step in enumerate(draft.steps)
    ]
    faults = [hide(fault.message) for fault in seen.sketch.violations[:_MOST_FAULTS]]
    return answer | {
        "draft": {
            "plants": draft.plants,
            "steps": steps,
            "faults": faults,
            "busy": bool(draft.job),
            "resources": seen.sketch.planner.display.resources(
                seen.sketch, [each for each in draft.plants if each in seen.own]
            ),
        }
    }


@router.get("/chart")
def chart(
    planner: PlannerName, seen: Seen, board: Board, user: Caller, plant: Annotated[list[str] | None, Query()] = None
) -> JSONResponse:
    """Each `plant` in detail, and the others by product. A bar is [row, start, end, kind, work, product, label, note].

    Times are milliseconds since 1970.
    """
    user.require_sight(planner, plant or ())
    return JSONResponse(showing.chart(seen.sketch, plant or (), board.plans.now(seen.sketch)))


@router.get("/stock")
def stock(item: str, seen: Seen) -> list[tuple[int, float]]:
    """An item's level from each time on."""
    seen.require_stocks()
    return [
        (showing.milliseconds(time), level)
        for time, level in seen.sketch.planner.display.stock_levels(seen.sketch, item)
    ]


@router.get("/trace")
def trace(seen: Seen, board: Board, order: str | None = None, work: str | None = None) -> Json:
    """The chain of an order or of a piece of work, both ways; its recipe; and the places that the work can take."""
    if (order is None) == (work is None):
        raise RequestError(422, "Give either order or work.")
    return showing.trace(seen.sketch, seen.own, order, work, board.plans.out)


@router.get("/matrices")
def matrices(planner: PlannerName, seen: Seen, user: Caller, plant: Annotated[list[str], Query()]) -> list[Json]:
    """The master data that can be edited, for these plants."""
    user.require_sight(planner, plant)
    return [showing.matrix_of(seen.sketch, matrix, plant) for matrix in seen.sketch.planner.editor.master_data]


@router.post("/promise")
def promise(planner: PlannerName, request: Request, seen: Seen, board: Board, user: Caller) -> Json:
    """Whether and when a quantity can be delivered. It reserves nothing."""
    user.require_planning(planner, seen.own)
    require_all_demand(seen.base.run)
    answer = request.answer(EditContext(seen.sketch, seen.own, board.plans.now(seen.sketch), board.plans.desk))
    return answer.summary()


@router.get("/news")
def news(planner: PlannerName, since: str, seen: Seen, board: Board) -> Json:
    """What the latest plan says of itself, and the shortages in the caller's plants that are worse than in `since`."""
    shortages = showing.new_shortages(board.plans.plan(planner, since), seen.base, seen.own) if seen.own else []
    return {"run": seen.base.run.id, "notes": seen.hide(seen.base.run.outcome.get("notes", "")), "shortages": shortages}


@router.get("/runs")
def runs(planner: PlannerName, board: Board, user: Caller) -> list[Json]:
    """The newest runs, with or without a plan."""
    hide = _censor_for(planner, board, user) or (lambda _: "")
    own = [run for run in list_runs(board.plans.out) if run.folder.parent.name == planner][-_MOST_RUNS:]
    rows = pl.concat(
        [RUNS.frame([]).with_columns(id=pl.lit("")), *(run.table(RUNS).with_columns(id=pl.lit(run.id)) for run in own)]
    )
    shown = rows.sort("finished_at", descending=True).select(
        "id",
        "status",
        "objective",
        "errors",
        "warnings",
        "message",
        "notes",
        pl.col("finished_at").dt.epoch("ms"),
        imported=~pl.col("source").str.contains(f"/runs/{planner}/", literal=True),
    )
    return [row | {name: hide(row[name] or "") for name in ("message", "notes")} for row in shown.to_dicts()]


@router.get("/runs/{run}/problems")
def problems(planner: PlannerName, run: str, board: Board, user: Caller) -> list[Json]:
    """The errors and warnings in a run's input, with the edits that an export has overruled."""
    rows, hide = board.plans.run(planner, run).table(PROBLEMS).to_dicts(), _censor_for(planner, board, user)
    if hide is None:
        raise RequestError(403, f"You have no rights to {planner}.")
    plants = board.plans.latest(planner).plants if latest_run(board.plans.out, planner) else []
    if user.own(planner, plants) == plants:
        return rows
    # A row of these tables may be another plant's without naming it.
    shared = (row for row in rows if not get_planner(planner).plants.is_private_file(row["file"]))
    return [
        row for row in shared if all(hide(text) == text for text in (row["value"] or "", row["message"], row["advice"]))
    ]


@router.get("/comparison")
def comparison(planner: PlannerName, one: str, other: str, seen: Seen, board: Board) -> Json:
    """The key figures of two runs, and the work that differs."""
    return showing.comparison(board.plans.plan(planner, one), board.plans.plan(planner, other), seen.own)


def _censor_for(planner: PlannerName, board: Board, user: Caller) -> Callable[[str], str] | None:
    """None if the caller may read nothing of what a run says."""
    if latest_run(board.plans.out, planner) is None:
        # Before the first plan nothing tells the plants apart, so a run's words are for those who have them all.
        return (lambda text: text) if user.own(planner, [SINGLE_PLANT]) else None
    base = board.plans.latest(planner)
    own = user.own(planner, base.plants)
    return censor(base.sketch, own) if own else None
