"""Chooses what the report shows of plan against actual."""

from dataclasses import dataclass

import polars as pl

from phosplan.models.core.views import format_amount

col = pl.col

_OTHER_SUMS = {"In progress": "in_progress", "Only assumed to be made": "assumed", "Left to plan": "open"}


@dataclass(frozen=True)
class ActualsSection:
    """The figures and the titled tables of the report's section on plan against actual."""

    figures: list[tuple[str, str]]
    tables: list[tuple[str, pl.DataFrame]]


def summarise_actuals(orders: pl.DataFrame, stocks: pl.DataFrame, unit: str) -> ActualsSection | None:
    """Sum up the tables `order_actuals` and `stock_actuals`, or return None if nothing was planned or has happened."""
    touched = orders.filter(col("note").is_not_null() | (col("planned") > 0))
    if touched.is_empty() and stocks.is_empty():
        return None
    compared = orders.drop_nulls("difference")
    sums = {
        "Planned by now": compared["planned"].sum(),
        "Made of that": compared.select(pl.min_horizontal("planned", "actual").sum()).item(),
        "Behind the plan": -compared["difference"].clip(upper_bound=0).sum(),
        "Ahead of the plan": compared["difference"].clip(lower_bound=0).sum(),
    }
    figures = dict(sums) if compared.height else {}
    figures |= {label: total for label, name in _OTHER_SUMS.items() if (total := orders[name].sum())}
    shown = touched.with_columns(col("state").str.replace("_", " "))
    named_stocks = stocks.drop("stock") if stocks["stock"].n_unique() == 1 else stocks
    named_stocks = named_stocks if stocks["plant_id"].count() else named_stocks.drop("plant_id")
    tables = (
        ("By order", shown.select(cells.name for cells in shown if cells.count() and _is_telling(cells))),
        ("By stock", named_stocks),
    )
    return ActualsSection(
        [(label, f"{format_amount(total)} {unit}".strip()) for label, total in figures.items()],
        [(title, frame) for title, frame in tables if frame.height],
    )


def _is_telling(cells: pl.Series) -> bool:
    """Return whether a column is worth its room. Those that most sites never use are left out while they are all 0."""
    return cells.name not in ("in_progress", "assumed") or bool(cells.sum())
