"""Lets the firm orders use up the forecasts, for the check."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from phosplan.models.core.checking import PlanLookup
from phosplan.models.core.tables import Row

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def replay_forecasts(context: PlanLookup) -> Iterator[Row]:
    """Yield the row of the table `forecasts` for each forecast. There are none with forecasts=add."""
    if context.settings["forecasts"] != "consume":
        return
    rows = [(row, table == "orders") for table in ("past_orders", "orders") for row in context.input[table]]
    firm = defaultdict[tuple[str, date], float](float)
    for row, _ in rows:
        if row["kind"] != "forecast":
            firm[row["product_id"], _period_of(context, row["due"])] += row["quantity"]
    for row, is_open in sorted(rows, key=lambda each: (each[0]["due"], each[0]["order_id"])):
        if row["kind"] == "forecast":
            period = _period_of(context, row["due"])
            used = min(firm[row["product_id"], period], row["quantity"])
            firm[row["product_id"], period] -= used
            if is_open:
                given = {name: row[name] for name in ("order_id", "product_id", "due", "quantity")}
                planned = round(row["quantity"] - used, 6) if used else row["quantity"]
                yield given | {"period": period, "used": used, "planned": planned}


def _period_of(context: PlanLookup, due: int) -> date:
    """Return the first day of a due time's period. Midnight ends a day, unless `midnight_due` says otherwise."""
    moment = _EPOCH + timedelta(microseconds=due - (context.settings["midnight_due"] != "day_start"))
    day = moment.astimezone(ZoneInfo(context.settings["timezone"])).date()
    days_before = {"day": 0, "week": day.weekday(), "month": day.day - 1}
    return day - timedelta(days=days_before[context.settings["forecast_period"]])
