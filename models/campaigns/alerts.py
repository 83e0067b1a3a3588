"""Words the alerts of a campaigns plan, but for those on late and unserved orders, which the shared code gives."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

import polars as pl

from phosplan.models.campaigns import parameters
from phosplan.models.campaigns.stock_alerts import describe_overflows, describe_safety_stocks, describe_urgent_purchases
from phosplan.models.core.alerts import Alert
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import format_amount, format_local_time

col = pl.col

# A stock that is less than this below zero is rounding.
_NOISE = 1e-4


def list_alerts(case: Case, plan: Frames) -> Iterator[str]:
    """Yield a sentence for each fixed campaign that gave way, each stock beyond a limit, and each urgent purchase."""
    if case.settings["best_effort"]:
        yield from _describe_displaced(case, plan)
        yield from _describe_backlogs(case, plan)
    yield from describe_overflows(case, plan, partial(_format_time, case))
    yield from _describe_raw_shortages(case, plan)
    yield from describe_safety_stocks(plan, partial(_format_time, case))
    yield from describe_urgent_purchases(case, plan, partial(_format_time, case))


def _describe_raw_shortages(case: Case, plan: Frames) -> Iterator[str]:
    first_arrivals = parameters.suppliers(case).select("item_id", parameters.to_instant(case, col("lead")))
    arrivals = dict(first_arrivals.iter_rows())
    raw = plan["shortages"].filter(kind="raw_material").group_by("item_id", maintain_order=True)
    for item, start, most in raw.agg(col("start").min(), col("quantity").max()).iter_rows():
        when = _format_time(case, start)
        text = f"The raw material {item} runs out on {when}, and is short by up to {format_amount(most)}."
        wait = f" No purchase can arrive before {_format_time(case, arrivals[item])}." if item in arrivals else ""
        yield Alert(text + wait, item=item)


def _describe_displaced(case: Case, plan: Frames) -> Iterator[str]:
    given = case.tables["fixed_campaigns"]
    changed = given.join(plan["schedule"], on=given.columns, how="anti").join(
        plan["schedule"].select("campaign_id", moved="start", left="batches"), on="campaign_id", how="left"
    )
    stops = _find_shutdowns(case, changed) if changed.height else {}
    for row in changed.sort("start", "campaign_id").iter_rows(named=True):
        name = row["campaign_id"]
        if row["moved"] is None:
            outcome = "is dropped"
        elif row["moved"] == row["start"]:
            outcome = f"is cut from {row['batches']:,} batches to {row['left']:,}"
        else:
            outcome = f"moves from {_format_time(case, row['start'])} to {_format_time(case, row['moved'])}"
        cause = f"{stops[name]} is shut down under it" if name in stops else "no way was found to supply it in time"
        yield Alert(f"The fixed campaign {name} {outcome}, since {cause}.", work=name)


def _find_shutdowns(case: Case, campaigns: pl.DataFrame) -> dict[str, str]:
    """Return, for each of these campaigns that overlaps a shutdown, the first facility on which it does."""
    closes = col("begins") + col("flow") + col("batches") * col("cycle") + col("cleanup")
    hits = (
        campaigns.select("campaign_id", "routing_id", "batches", begins=parameters.to_offset(case, "start"))
        .join(parameters.routings(case), on="routing_id")
        .explode("facilities")
        .join(parameters.shutdowns(case), left_on="facilities", right_on="facility_id")
        .filter(col("start") < closes, col("begins") - col("setup") < col("end"))
    )
    return dict(hits.group_by("campaign_id").agg(col("facilities").min()).iter_rows())


def _describe_backlogs(case: Case, plan: Frames) -> Iterator[str]:
    made = list(parameters.made_products(case))
    levels = plan["stocks"].with_columns(end=col("time").shift(-1).over("item_id"))
    short = levels.filter(col("item_id").is_in(made), col("quantity") < -_NOISE)
    spans = short.group_by("item_id", maintain_order=True).agg(
        col("time").min(), col("end").last(), -col("quantity").min()
    )
    for item, start, end, most in spans.iter_rows():
        over = f"It is made up by {_format_time(case, end)}" if end else "It is not made up within the horizon"
        when = _format_time(case, start)
        text = f"A withdrawal of {item} on {when} is not covered, and up to {format_amount(most)} is missing. {over}."
        yield Alert(text, item=item)


def _format_time(case: Case, moment: datetime) -> str:
    return format_local_time(moment, ZoneInfo(case.settings["timezone"]), "%-d %b %Y %H:%M")
