"""Sums up a plan in a few key figures, beside those of the plan before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from phosplan.board.attention.plans import PlanForPlants, read_order_status
from phosplan.board.redaction import is_cost
from phosplan.board.run_summaries import RunSummary, log_once
from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.history import KEY_FIGURES
from phosplan.tasks.stored_runs import StoredRun


@dataclass(frozen=True)
class Figure:
    """A key figure of the latest plan, with its value in the plan before if that is known."""

    label: str
    value: float
    unit: str = ""
    is_best_low: bool = False  # otherwise a change is neither good nor bad in itself
    before: float | None = None


def list_figures(latest: PlanForPlants, previous: RunSummary | None) -> list[Figure]:
    """Return the figures of the latest plan. Those of the orders count only the ones that concern the plants."""
    earlier: dict[str, float] = {}
    if previous:
        try:
            earlier = {each.label: each.value for each in _read_figures(previous.folder, _earlier(latest, previous))}
        except PhosplanError as error:
            log_once(str(error))
    run = latest.plan.run
    figures = list(_read_figures(run.folder, latest.order_status))
    if not run.planner.plants.shows_total_costs(latest.plan.draft_plan, latest.plants):
        figures = [each for each in figures if not is_cost(each.label)]
    return [Figure(each.label, each.value, each.unit, each.is_best_low, earlier.get(each.label)) for each in figures]


def objective_label(run: StoredRun) -> str:
    """Return what a run's objective measures. That is cost, unless its case has chosen otherwise."""
    return str((run.manifest.get("settings") or {}).get("objective") or "cost").capitalize()


def _earlier(latest: PlanForPlants, previous: RunSummary) -> pl.DataFrame:
    """Return the earlier plan's `order_status`. For some plants only, it has the orders that concern them now."""
    status = read_order_status(previous.folder)
    return status.join(latest.order_status, on="order_id", how="semi") if latest.interest else status


def _read_figures(folder: Path, order_status: pl.DataFrame) -> Iterator[Figure]:
    run = StoredRun(folder)
    noun = f"{run.planner.service.noun.capitalize()}s"
    counts = dict(order_status.filter(pl.col("quantity") > 0).group_by("status").len().rows())
    # A lower cost is not marked as good, since it may come from serving fewer orders.
    yield Figure(objective_label(run), run.outcome["objective"])
    yield Figure(f"{noun} on time", counts.get("on_time", 0))
    yield Figure("Late", counts.get("late", 0), is_best_low=True)
    yield Figure("Unserved", counts.get("unserved", 0), is_best_low=True)
    own = {name: (value, unit) for name, value, unit in run.table(KEY_FIGURES)["name", "value", "unit"].rows()}
    yield from (Figure(label, *own[name]) for name, label in run.planner.headline_figures if name in own)
