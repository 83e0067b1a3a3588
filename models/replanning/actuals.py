"""Declares and fills the result tables that set the last plan against what really happened."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.contract.rollover import OrderHistory, OrderKey, RolloverInput
from phosplan.models.core.edits import with_settings
from phosplan.models.core.tables import Case, Row, Table, instant, number, text
from phosplan.models.core.views import format_amount
from phosplan.models.replanning.horizons import as_instant
from phosplan.models.replanning.order_book import QUANTITY_TOLERANCE, BookEntry
from phosplan.models.replanning.running_work import Coverage

col = pl.col

_STATES = ("open", "in_progress", "assumed", "left_out", "unlisted", "cancelled", "closed", "confirmed")
ORDER_ACTUALS = Table(
    "order_actuals",
    "Plan against actual for every order of the export or of the plan before, and what is left to plan. "
    "Empty for a plain run whose export has neither confirmations nor a status.",
    (
        text("order_id", "The order, or the truck."),
        text("product_id", "Its product."),
        text("state", "It is open if some of it is left to plan. Otherwise this says why none is.", choices=_STATES),
        number("ordered", "", "Its whole quantity."),
        number("planned", "", "What the plan before had made of it by the time of the export.", nullable=True),
        number("actual", "", "What is made of it by the export. Empty: the export does not say.", nullable=True),
        number("difference", "", "actual − planned.", nullable=True),
        number("in_progress", "", "What the export's work in progress covers."),
        number("assumed", "", "What is taken as made or begun, only because earlier plans said so."),
        number("open", "", "What is left to plan."),
        text("note", "Why that is less than was ordered.", nullable=True),
    ),
    key=("order_id", "product_id"),
)
STOCK_ACTUALS = Table(
    "stock_actuals",
    "Plan against actual for every stock. Empty unless a roll takes its stocks from the export.",
    (
        text("item_id", "The item, or the ore."),
        text("stock", "The column of inventory."),
        instant("time", "When the export's stocks hold."),
        number("planned", "", "By the plan before. Below 0, it is a backlog."),
        number("actual", "", "By the export."),
        number("difference", "", "actual − planned."),
        text("plant_id", "The plant, in a case that has stocks by plant.", optional=True),
    ),
    key=("item_id", "stock", "plant_id"),
)


@dataclass(frozen=True, kw_only=True)
class OrderAccount:
    """Accounts for all of one order's quantity: what is made, under way, assumed, dropped or still open."""

    key: OrderKey
    product_id: str
    ordered: float
    entry: BookEntry | None  # None if the export does not list it
    open: float | None  # None if it is not in the case that is planned
    planned: float | None = None
    actual: float | None = None
    assumed: float = 0.0
    coverage: Coverage | None = None

    @property
    def unmade(self) -> float:
        """How far the plant is behind the last plan with it, or 0 if that is not known.

        Only confirmations can show that it is ahead, since a quantity also falls when the customer cuts it.
        """
        if self.planned is None or self.actual is None or self.assumed:
            return 0.0
        is_confirmed = self.entry is None or self.entry.confirmed is not None
        return self.planned - self.actual if is_confirmed else max(self.planned - self.actual, 0.0)

    def history(self, order: Row) -> OrderHistory:
        """Return what has become of it, given its row of `orders`."""
        made = ((self.entry and self.entry.made) or 0.0) + self.assumed
        if self.state == "unlisted":
            made = max(self.planned or 0.0, self.actual or 0.0)
        return OrderHistory(order, self.state, self.ordered, made)

    @property
    def has_vanished(self) -> bool:
        """Whether the export has dropped it, with no sign in the last plan or in the export that any is made."""
        return self.state == "unlisted" and self.ordered > 0 and not (self.planned or self.actual)

    @property
    def state(self) -> str:
        """Its value in the column `state`."""
        if self.open is not None:
            return "open"
        if self.entry and self.entry.is_over:
            return str(self.entry.status) if self.entry.is_closed else "confirmed"
        if self.coverage or self.assumed:
            return "in_progress" if self.coverage else "assumed"
        return "left_out" if self.entry else "unlisted"

    @property
    def note(self) -> str | None:
        """Sentences that say where the rest of its quantity has gone."""
        entry, state, coverage = self.entry, self.state, self.coverage
        sentences = (
            entry and entry.confirmed and f"The export confirms {format_amount(entry.confirmed)}.",
            entry
            and entry.ordered > entry.listed
            and f"The export has taken {format_amount(entry.ordered - entry.listed)} off its quantity.",
            coverage and f"It is in progress as {' and '.join(coverage.work_ids)}.",
            self.assumed and f"It is assumed that {format_amount(self.assumed)} are made or begun, as planned.",
            state in ("closed", "cancelled") and f"The export has it as {state}.",
            state == "left_out" and "An edit in phosplan leaves it out.",
            state == "unlisted" and "The export no longer lists it.",
        )
        return " ".join(each for each in sentences if isinstance(each, str)) or None


def order_actuals_table(accounts: Iterable[OrderAccount]) -> pl.DataFrame:
    """Build the table `order_actuals`, with the largest differences first."""
    frame = ORDER_ACTUALS.frame([_order_row(each) for each in accounts])
    frame = frame.with_columns(difference=col("actual") - col("planned")).with_columns(col(pl.Float64).round(6))
    by_state = col("state").cast(pl.Enum(_STATES))
    return frame.sort(-col("difference").abs().fill_null(0), col("note").is_null(), by_state, maintain_order=True)


def _order_row(account: OrderAccount) -> Row:
    return {
        "order_id": account.key[0],
        "product_id": account.product_id,
        "state": account.state,
        "ordered": account.ordered,
        "planned": account.planned,
        "actual": account.actual,
        "in_progress": account.coverage.quantity if account.coverage else 0.0,
        "assumed": account.assumed,
        "open": account.open or 0.0,
        "note": account.note,
    }


def stock_actuals_table(planner: Planner, export: Case, last: PlannedCase, counted: Moment) -> pl.DataFrame:
    """Build the table `stock_actuals`, by carrying the last plan on to the time when the stocks were counted."""
    length = last.case.settings["horizon_end"] - last.case.settings["horizon_start"]
    moved = with_settings(last.case, horizon_start=counted, horizon_end=counted + length)
    expected = planner.rollover.carry_over(moved, RolloverInput(last, counted, (), {}))
    key = ["item_id", "stock", "plant_id"]
    planned, actual = _list_stocks(planner, expected.case), _list_stocks(planner, export)
    owed = [(item, plant, -quantity) for (item, plant), quantity in expected.backlog.items()]
    backlog = pl.DataFrame(owed, {"item_id": pl.String, "plant_id": pl.String, "backlog": pl.Float64}, orient="row")
    frame = (
        planned.rename({"value": "planned"})
        .join(actual.rename({"value": "actual"}), on=key, how="full", coalesce=True, nulls_equal=True)
        .join(backlog, on=["item_id", "plant_id"], how="left", nulls_equal=True)
        .with_columns(col("planned").fill_null(0.0) + col("backlog").fill_null(0.0))
        .filter(col("actual").is_not_null() | (col("planned").abs() > QUANTITY_TOLERANCE))
        .with_columns(col("actual").fill_null(0.0), time=pl.lit(as_instant(export, counted)))
        .with_columns(difference=col("actual") - col("planned"))
        .with_columns(col(pl.Float64).round(6))
    )
    return STOCK_ACTUALS.conform(frame).sort(-col("difference").abs(), *key)


def _list_stocks(planner: Planner, case: Case) -> pl.DataFrame:
    """Return the item_id, stock, plant_id and value of each opening stock of a case."""
    item, *stocks = planner.rollover.opening_columns["inventory"]
    rows = planner.rollover.opening_state(case)["inventory"]
    plant = col("plant_id") if "plant_id" in rows.columns else pl.lit(None, pl.String)
    listed = rows.select(*stocks, item_id=item, plant_id=plant)
    values = listed.unpivot(stocks, index=["item_id", "plant_id"], variable_name="stock").drop_nulls("value")
    return values.group_by("item_id", "stock", "plant_id").agg(col("value").sum())
