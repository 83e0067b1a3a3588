"""Finds the goods that are on their way to another plant when the next horizon starts. They become receipts there."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import groupby
from math import ceil

import numpy as np
import polars as pl

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.contract.rollover import CarriedCase, RolloverInput, RolloverWarning
from phosplan.models.core.edits import Edit, add_row, apply_edits, count_equal_rows
from phosplan.models.core.periods import period_hours, period_length
from phosplan.models.core.tables import Case, Row
from phosplan.models.core.views import format_amount, list_names
from phosplan.models.lines import parameters
from phosplan.models.lines.derive import derive
from phosplan.models.lines.derive_stocks import routing_in_progress, transfer_in_progress
from phosplan.models.lines.problem import ROUNDING
from phosplan.models.lines.replanning.schedule_reader import ScheduleReader
from phosplan.models.lines.tables import TABLES

col = pl.col

# A new receipt in the export stands for goods in transit if it comes no more than this after the last of them.
_MOST_LATER = timedelta(days=1)

# An order, its product, and the plant that it goes to.
_Consignment = tuple[str, str, str]


@dataclass(frozen=True)
class Transit:
    """The goods that are on their way when the new horizon starts."""

    receipts: Sequence[Row]  # rows of `movements`
    unmade: Mapping[str, float]  # by order, what the last plan has on its way although it was never made


def without_carried_receipts(past: RolloverInput) -> RolloverInput:
    """Return the past with the goods in transit taken out of the last case's movements, since no export lists them."""
    case, removals = past.last.case, [Edit("movements", row, None) for row in _carried_receipts(past)]
    return replace(past, last=PlannedCase(apply_edits(case, removals), past.last.plan)) if removals else past


def find_transit(case: Case, past: RolloverInput) -> Transit:
    """Return what the last plan, or one before it, has sent off and has not delivered by the case's start."""
    start, last = case.settings["horizon_start"], past.last.case
    if last.tables["transfers"].is_empty() or case.settings["opening_state"] == "actual":
        return Transit((), {})
    receipts, unmade = [row for row in _carried_receipts(past) if row["end"] > start], {}
    tracked = set(past.last.plan["stocks"]["item_id"].unique())
    for (order, product, plant), tonnes in _list_arrivals(past.last, start).items():
        if product not in tracked:
            continue
        # What is missing of an order is the part that would have been made last.
        unmade[order] = min(max(past.unmade.get((order,), 0.0), 0.0), sum(tonnes.values()))
        periods = sorted(tonnes)
        sent = np.minimum(np.cumsum([tonnes[each] for each in periods]), sum(tonnes.values()) - unmade[order])
        spans = _even_spans(last, periods, np.diff(sent, prepend=0).round(9).tolist())
        receipts += [{"item_id": product, "plant_id": plant} | span for span in spans]
    return Transit([row for row in receipts if not _is_in_export(case, past, row, receipts)], unmade)


def with_transit(carried: CarriedCase, transit: Transit) -> CarriedCase:
    """Add the goods in transit to the movements, with a warning that they are assumed."""
    if not transit.receipts:
        return carried
    edits, start = (
        [add_row(TABLES["movements"], **row) for row in transit.receipts],
        carried.case.settings["horizon_start"],
    )
    tonnes = defaultdict[tuple[str, str], float](float)
    for row in transit.receipts:
        share = min((row["end"] - start) / (row["end"] - row["time"]), 1.0)
        tonnes[row["item_id"], row["plant_id"]] += share * row["quantity"]
    goods = list_names([f"{format_amount(each)} t of {item} to {plant}" for (item, plant), each in tonnes.items()])
    warning = RolloverWarning(
        f"It is only an assumption that these goods are on their way as planned: {goods}.",
        "They are added to movements. An export that has its own stocks may list them there, as receipts.",
    )
    return replace(
        carried,
        case=apply_edits(carried.case, edits),
        assumptions=[*carried.assumptions, *edits],
        warnings=[*carried.warnings, warning],
    )


def _carried_receipts(past: RolloverInput) -> list[Row]:
    """Return the receipts that the last roll has added, unless a user has changed them since."""
    edits = (edit for edit in past.assumptions if edit.table == "movements")
    return [edit.row for edit in edits if count_equal_rows(past.last.case, edit)]


def _list_arrivals(last: PlannedCase, start: datetime) -> dict[_Consignment, dict[int, float]]:
    """Return what is made before `start` and arrives from then on, by the period of the last plan in which it does."""
    elapsed = (start - last.case.settings["horizon_start"]) // period_length(last.case)
    arrivals = defaultdict[_Consignment, dict[int, float]](lambda: defaultdict(float))
    for consignment, transfer_periods, output in _list_moved_output(last, start):
        delay = ceil(transfer_periods - ROUNDING)
        for period, tonnes in output:
            if period < elapsed <= period + delay:
                arrivals[consignment][period + delay] += tonnes
    return arrivals


def _list_moved_output(
    last: PlannedCase, start: datetime
) -> Iterator[tuple[_Consignment, float, list[tuple[int, float]]]]:
    """Yield each lot for another plant that has begun, with its periods on the way and its tonnes by period."""
    case, hours = last.case, period_hours(last.case)
    for work in case.tables["in_progress"].iter_rows(named=True):
        if way := transfer_in_progress(case, work):
            rate = routing_in_progress(case, work)["tonnes_per_hour"] * hours
            running = parameters.calendar(case).filter(col("running") > 0, line_id=work["line_id"])
            output = running.select("period", col("running") * rate).rows()
            yield (work["order_id"], work["product_id"], way["to_plant"]), way["hours"] / hours, output
    if (moved := last.plan["schedule"].filter(col("start") < start, col("arrival") >= start)).height:
        for row, lot in zip(moved.to_dicts(), ScheduleReader(derive(case)).read_lots(moved), strict=True):
            periods = lot.mode.line.working_periods[lot.start : lot.end].tolist()
            output = list(zip(periods, lot.output().tolist(), strict=True))
            yield (row["order_id"], row["product_id"], row["to_plant"]), lot.mode.transfer_periods, output


def _even_spans(case: Case, periods: Sequence[int], tonnes: Sequence[float]) -> Iterator[Row]:
    """Yield the time, end and quantity of each unbroken run of periods that bring the same tonnes."""
    first, length = case.settings["horizon_start"], period_length(case)
    for (_, each), run in groupby(range(len(periods)), key=lambda at: (periods[at] - at, tonnes[at])):
        own = [periods[at] for at in run]
        if each > 0:
            yield {"time": first + own[0] * length, "end": first + (own[-1] + 1) * length, "quantity": each * len(own)}


def _is_in_export(case: Case, past: RolloverInput, receipt: Row, receipts: Sequence[Row]) -> bool:
    """Return whether an export that has its own stocks also has a new receipt of these goods, at about their time."""
    if "inventory" not in past.actual_tables:
        return False
    goods = {name: receipt[name] for name in ("item_id", "plant_id")}
    latest = max(row["end"] for row in receipts if goods.items() <= row.items()) + _MOST_LATER
    is_ahead = pl.coalesce("end", "time") >= case.settings["horizon_start"]
    listed = case.tables["movements"].filter(col("quantity") > 0, is_ahead, col("time") <= latest, **goods)
    return not listed.join(
        past.last.case.tables["movements"], on=listed.columns, how="anti", nulls_equal=True
    ).is_empty()
