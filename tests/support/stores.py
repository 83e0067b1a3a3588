"""Builds plans of the small network from campaigns that are given by hand, to test what follows from a plan."""

import polars as pl

from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.core.contract.replanner import PlannedCase
from tests.support.cases import hour

STOCKS, SUPPLIERS = "item_id,quantity,capacity,safety_stock", "item_id,lead_hours,min_quantity"
MOVEMENTS, KINDS = "item_id,time,quantity", "order_id,product_id,quantity,due,kind"
# MID takes 10 of RAW at hours 80 and 86, and yields 10 at 87 and 93. FIN takes 5 at 89, 91, 93 and 95, and yields 10 at
# 94, 96, 98 and 100. So MID peaks at 10, and FIN at 30 if 40 leave at hour 100.
CAMPAIGNS = (("m", "mid-1", 80, 2), ("f", "fin-1", 89, 4))


def decisions(campaigns=CAMPAIGNS, **deliveries):
    schedule = [(name, routing, hour(start), batches) for name, routing, start, batches in campaigns]
    schema = PLANNER.tables["fixed_campaigns"].schema
    times = [(name, hour(time)) for name, time in deliveries.items()]
    return {
        "schedule": pl.DataFrame(schedule, schema, orient="row"),
        "deliveries": pl.DataFrame(times, {"order_id": pl.String, "time": schema["start"]}, orient="row"),
    }


def evaluate(case, campaigns=CAMPAIGNS, **deliveries):
    """The result tables, unchecked. Each keyword is an order and the hour of its delivery."""
    return PLANNER.replanner.evaluate_decisions(case, decisions(campaigns, **deliveries)).tables


def planned(case, campaigns=CAMPAIGNS, **deliveries):
    """The same as a `PlannedCase`, once the check has passed it."""
    tables = evaluate(case, campaigns, **deliveries)
    assert PLANNER.check(case, tables).violations == ()
    return PlannedCase(case, tables)
