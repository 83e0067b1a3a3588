"""Finds the run that may need a repair, and builds the JSON that describes it and its offers."""

from pathlib import Path

import polars as pl

from phosplan.board.responses import Json, clock_json, epoch_milliseconds
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.solutions import Status
from phosplan.models.replanning.order_status import ORDER_STATUS, order_status_table
from phosplan.tasks import output_folder
from phosplan.tasks.record import BEST_EFFORT_ADVICE
from phosplan.tasks.replanning import offers, previews
from phosplan.tasks.replanning.explaining import NO_REPAIR
from phosplan.tasks.stored_runs import StoredRun, latest_run, list_runs


def find_run_to_repair(out: Path, planner: str) -> StoredRun | None:
    """Return the newest run that has found no plan since the latest plan, or else that plan.

    A run whose input was refused, or that failed, has nothing that a repair could ease.
    """
    latest = latest_run(out, planner)
    for run in reversed([run for run in list_runs(out) if run.folder.parent.name == planner]):
        if latest and run.finished_at <= latest.finished_at:
            if run.has_plan:
                break
        elif run.outcome["status"] in (Status.INFEASIBLE, Status.NO_PLAN):
            return run
    return latest


def repairs_json(out: Path, run: StoredRun) -> Json:
    """Describe a run, the plan that the user has now, and the run's explanation if it has one."""
    latest = latest_run(out, run.planner.name)
    return {
        "run": run.id,
        "has_plan": run.has_plan,
        "finished_at": epoch_milliseconds(run.finished_at),
        "message": run.outcome["message"].removesuffix(f" {BEST_EFFORT_ADVICE}"),
        "noun": run.planner.service.noun,
        "prices_limits": run.planner.explainer.prices_limits,
        "clock": clock_json(run.case) | {"zone": run.case.settings["timezone"]},
        "current": latest and _plan_json(latest),
        "explanation": _explanation_json(out, run),
    }


def _plan_json(run: StoredRun) -> Json:
    planned = PlannedCase(run.case, run.plan)
    if (status := run.table(ORDER_STATUS)).is_empty():  # a run of an earlier release has none
        status = order_status_table(run.planner, planned)
    return {
        "cost": run.outcome["objective"],
        "service": previews.service_summary(status),
        "short_at_a_price": sum(each.is_short_at_a_price for each in run.planner.service.list_outcomes(planned)),
        "work": len(run.planner.replanner.list_placements(planned)),
    }


def _explanation_json(out: Path, run: StoredRun) -> Json | None:
    if (stored := offers.read_offers(out, run)) is None:
        return None
    folder = output_folder.explanation_folder(out, run.id)
    repairs, savings = (pl.read_parquet(folder / f"{name}.parquet", glob=False) for name in ("repairs", "savings"))
    prices = folder / "entry_prices.parquet"  # an earlier phosplan wrote none
    listed = [
        {
            "number": number,
            "changes": repairs.filter(offer=number)["limit", "change"].to_dicts(),
            "is_smallest": repairs.filter(offer=number)["smallest"].any(),
            "preview": previews.read_preview(out, run, number, offer),
        }
        for number, offer in enumerate(stored["offers"], 1)
    ]
    return {
        "message": stored["message"],
        "offers": listed,
        "savings": savings.drop("run_id").to_dicts(),
        "entry_prices": pl.read_parquet(prices, glob=False).drop("run_id").to_dicts() if prices.exists() else [],
        "may_find_more": bool(listed) or stored["message"].endswith(NO_REPAIR),
    }
