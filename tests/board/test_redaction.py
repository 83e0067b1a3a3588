"""In a bad week, the reasons name resources and costs. None of them reaches a user with no plants."""

import io
import re

import openpyxl
import pytest

import phosplan
from tests.support import mine, network, plant, yard

# For each planner: a case with an order that cannot be met, and what its reason says to a user with rights.
BAD_WEEKS = {
    "blending": (
        mine.frames(orders="order_id,product_id,quantity,earliest_end,latest_end,unserved_cost | A,P,100,d4,d7,0.25"),
        r"0\.25",
    ),
    "lines": (plant.frames(orders=f"{plant.ORDERS} | a,B,40,,h4 | b,B,40,,h4"), r"\bL1\b"),
    "mixers": (yard.frames(orders=f"{yard.ORDERS} | A,P,400 | B,Q,400", settings={"work_limit": 2000}), r"\bM1\b"),
    "campaigns": (
        network.frames(orders=f"{network.ORDERS} | a,FIN,40,h30", maintenance=f"{network.STOPS} | F1,h0,h50"),
        r"\bF1\b",
    ),
}


def read_everything(visitor, earlier):
    """Return the text of all that the pages and the downloads give to a visitor, by route."""
    run, orders = visitor.get()["run"], visitor.get("/orders")
    routes = ["", "/chart", "/orders", "/runs", f"/runs/{run}/problems", "/repairs", "/downloads/report"]
    routes += [f"/comparison?one={earlier}&other={run}", f"/news?since={earlier}", "/api/attention"]
    routes += [f"/trace?order={each['order_id']}" for each in orders]
    texts = {route: visitor.request("GET", route).text for route in routes}
    book = openpyxl.load_workbook(io.BytesIO(visitor.request("GET", "/downloads/workbook").content))
    return texts | {"workbook": str([list(sheet.values) for sheet in book])}


@pytest.mark.parametrize("planner", BAD_WEEKS)
def test_a_user_with_no_plants_reads_no_name_or_cost_from_the_reasons(planner, visit, out):
    (case, secret), chain = BAD_WEEKS[planner], visit("chain", planner)
    earlier = chain.get()["run"]
    phosplan.plan(planner, case, out=out, solver="highs", time_limit=10, settings={"best_effort": "true"})
    texts = read_everything(visit("viewer", planner), earlier)

    assert any(re.search(secret, each["reason"] or "") for each in chain.get("/orders"))
    assert [route for route, text in texts.items() if re.search(secret, text)] == []
