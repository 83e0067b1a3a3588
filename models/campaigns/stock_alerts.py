"""Words the alerts on stocks that are above their capacity or below their safety stock, and on urgent purchases."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta

import polars as pl

from phosplan.models.core.alerts import Alert
from phosplan.models.core.tables import Case, Frames
from phosplan.models.core.views import format_amount, list_names

col = pl.col

# A stock that is less than this beyond a limit is at it.
_NOISE = 1e-4
# A purchase that must be placed within this time cannot wait for the next weekly plan.
_NEXT_PLAN = timedelta(weeks=1)


def describe_overflows(case: Case, plan: Frames, format_time: Callable[[datetime], str]) -> Iterator[str]:
    """Yield a sentence for each unbroken time in which a stock is above its capacity."""
    limits = case.tables["inventory"].select("item_id", "capacity", opening="quantity").drop_nulls("capacity")
    is_over = col("quantity") > col("capacity") + _NOISE
    spans = (
        plan["stocks"]
        .join(limits, on="item_id", maintain_order="left")
        .with_columns(end=col("time").shift(-1).over("item_id"), span=is_over.rle_id().over("item_id"))
        .filter(is_over)
        .group_by("item_id", "capacity", "opening", "span", maintain_order=True)
        .agg(col("time").first(), col("end").last(), col("quantity").max())
    )
    for item, capacity, opening, span, start, end, most in spans.iter_rows():
        limit, until = format_amount(capacity), format_time(end) if end else "the horizon ends"
        if span == 0 and opening > capacity + _NOISE and start == case.settings["horizon_start"]:
            text = f"The stock of {item} opens above its capacity of {limit}, and stays above it until {until}"
        else:
            when = format_time(start)
            text = f"What arrives of {item} on {when} takes it above its capacity of {limit} until {until}"
        yield Alert(f"{text}. Up to {format_amount(most - capacity)} has no room.", item=item)


def describe_safety_stocks(plan: Frames, format_time: Callable[[datetime], str]) -> Iterator[str]:
    """Yield a sentence for each stock that ends below its safety stock, and one for all that are restored."""
    below = plan["safety_stocks"].drop_nulls("below_from")
    for row in below.filter(col("restored").is_null()).iter_rows(named=True):
        closing, wanted = format_amount(row["closing"]), format_amount(row["safety_stock"])
        text = f"The stock of {row['item_id']} ends the horizon at {closing}, below its safety stock of {wanted}."
        yield Alert(text, item=row["item_id"])
    restored = below.drop_nulls("restored").sort("restored", "item_id", descending=[True, False])
    if restored.height:
        names, last = list_names(restored["item_id"]), restored.row(0, named=True)
        state = (
            "is below its safety stock. That is" if restored.height == 1 else "are below their safety stocks. All are"
        )
        yield Alert(f"For a time, {names} {state} restored by {format_time(last['restored'])}.", item=last["item_id"])


def describe_urgent_purchases(case: Case, plan: Frames, format_time: Callable[[datetime], str]) -> Iterator[str]:
    """Yield a sentence for each raw material that must be bought in the plan's first week, the most urgent first."""
    start = case.settings["horizon_start"]
    urgent = plan["purchases"].filter(col("order_by") <= start + _NEXT_PLAN).sort("order_by", "item_id")
    for (item,), rows in urgent.group_by("item_id", maintain_order=True):
        first, rest = rows.row(0, named=True), rows["quantity"][1:]
        when = "at once" if first["order_by"] == start else f"by {format_time(first['order_by'])}"
        text = f"Buy {format_amount(first['quantity'])} of {item} {when}, to arrive on {format_time(first['needed'])}."
        if len(rest):
            text += f" Another {format_amount(float(rest.sum()))} must be bought within the plan's first week."
        yield Alert(text, item=str(item), is_purchase=True)
