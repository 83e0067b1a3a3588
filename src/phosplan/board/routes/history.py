"""These routes list a planner's runs and their problems, and compare two plans."""

from datetime import UTC, date, datetime, time

import polars as pl
from fastapi import APIRouter

from phosplan.board.attention.figures import objective_label
from phosplan.board.plan_cache import PublishedPlan
from phosplan.board.redaction import is_cost, without_other_plants
from phosplan.board.responses import Json, epoch_milliseconds, has_stock_rights
from phosplan.board.rights import RequestError, User
from phosplan.board.routes.context import Board, Caller, PlannerName, Services
from phosplan.board.routes.views import View, run_redactor
from phosplan.board.run_summaries import list_newest_runs
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.replanning.plan_changes import changes_table
from phosplan.tasks.history import KEY_FIGURES, PROBLEMS

router = APIRouter(prefix="/plans/{planner}", tags=["plans"])

_MAX_CHANGES = 1000


@router.get("/runs")
def runs(planner: PlannerName, board: Board, user: Caller) -> list[Json]:
    """List the planner's newest runs, with or without a plan. One that is damaged has the status `unreadable`.

    A caller who has none of the planner's plants gets no `objective`, `message` or `notes`.
    """
    redact = run_redactor(planner, board, user)
    shows_costs = redact is not None and (user.has_all_plants(planner) or _shows_total_costs(planner, board, user))
    return [
        {
            "id": run.id,
            "status": run.status or "unreadable",
            "objective": run.objective if shows_costs else None,
            "errors": run.errors,
            "warnings": run.warnings,
            "message": redact(run.message) if redact else "",
            "notes": redact(run.notes) if redact else "",
            "finished_at": epoch_milliseconds(run.finished_at),
            "imported": run.origin is None,
        }
        for run in list_newest_runs(board.plans.out, planner)
    ]


def _shows_total_costs(planner: str, board: Services, user: User) -> bool:
    plan = board.plans.latest_plan(planner)
    return plan.run.planner.plants.shows_total_costs(plan.draft_plan, user.permitted_plants(planner, plan.plants))


@router.get("/runs/{run}/problems")
def problems(planner: PlannerName, run: str, board: Board, user: Caller) -> list[Json]:
    """List the errors and warnings in a run's input, including the edits that a newer export has overruled."""
    stored = board.plans.find_run(planner, run)
    if run_redactor(planner, board, user) is None:
        raise RequestError(403, f"You have no rights to {planner}.")
    rows = stored.table(PROBLEMS).to_dicts()
    if user.has_all_plants(planner):
        return rows
    plan = board.plans.latest_plan(planner)
    return without_other_plants(rows, plan, user.permitted_plants(planner, plan.plants))


@router.get("/comparison")
def comparison(planner: PlannerName, one: str, other: str, view: View, board: Board) -> Json:
    """Compare two runs by their key figures, and list the work that differs.

    Other plants' places are null, and so are the costs for a caller who may not see those of the whole plan.
    """
    first, second = board.plans.find_plan(planner, one), board.plans.find_plan(planner, other)
    changes = _list_changes(first, second, view.permitted)
    shown = changes.head(_MAX_CHANGES).with_columns(pl.col("was_start", "start").dt.epoch("ms"))
    figures = _compare_figures(first, second, with_costs=view.shows_total_costs)
    return {"figures": figures, "changes": shown.to_dicts(), "count": changes.height}


def _compare_figures(one: PublishedPlan, other: PublishedPlan, *, with_costs: bool) -> list[Json]:
    """Return each key figure that either plan has, with its value in both."""
    first, second = (
        {"objective": each.run.outcome["objective"]} | dict(each.run.table(KEY_FIGURES)["name", "value"].rows())
        for each in (one, other)
    )
    # A stored run has the figures' names, but not the words for them.
    words = {each.name: {"label": each.label, "unit": each.unit} for each in other.draft_plan.view.figures}
    words["objective"] = {"label": objective_label(other.run), "unit": ""}
    return [
        {"name": name, "one": None, "other": None}
        | words.get(name, {"label": name.replace("_", " ").capitalize(), "unit": ""})
        | ({"one": first.get(name), "other": second.get(name)} if with_costs or not is_cost(name) else {})
        for name in first | second
    ]


def _list_changes(one: PublishedPlan, other: PublishedPlan, plants: list[str]) -> pl.DataFrame:
    """Return the work that differs between two plans, without the places that are not in these plants."""
    planner, has_rights = one.run.planner, has_stock_rights(one.draft_plan, plants)
    old, new = (planner.replanner.list_placements(PlannedCase(each.run.case, each.run.plan)) for each in (one, other))
    changes = changes_table(old, old, new, datetime.combine(date.min, time(), UTC)).drop("frozen")
    hidden = list({name for each in (one, other) for name in planner.plants.hidden_names(each.draft_plan, plants)})
    places = pl.col("was_at", "is_at")
    # Work in several places has their names joined by a plus.
    is_hidden = places.is_in(hidden) | places.str.split("+").list.eval(pl.element().is_in(hidden)).list.any()
    return changes.with_columns(pl.when(~is_hidden & has_rights).then(places).name.keep())
