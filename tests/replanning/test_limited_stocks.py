"""Tests that promises, kept work and pushes on the board respect tanks, raw materials and forecasts in campaigns."""

import pytest

from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.campaigns.replanning.draft import CampaignsDraft
from phosplan.models.campaigns.replanning.fixing import CampaignsFixer
from phosplan.models.campaigns.replanning.pushing import Surroundings
from phosplan.models.core.contract.promising import Enquiry
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions
from tests.support import network
from tests.support.cases import hour
from tests.support.network import ORDERS
from tests.support.random_networks import limited_network
from tests.support.stores import KINDS, STOCKS, SUPPLIERS, decisions, planned

TANK = {"inventory": f"{STOCKS} | RAW,1000,, | MID,0,10,"}
SCARCE = {"inventory": f"{STOCKS} | RAW,20,,", "settings": {"raw_materials": "enforce"}}
FORECAST = {
    "orders": f"{KINDS} | a,FIN,40,h100,forecast",
    "settings": {"forecasts": "consume", "forecast_period": "week"},
}


def checked_quote(before, product, quantity, due):
    enquiry = Enquiry("new", product, quantity, hour(due), hour(0))
    quote = PLANNER.promiser_type(before).quote(enquiry, SolveOptions(solver="highs"))
    if quote:
        case = apply_edits(before.case, quote.edits)
        assert PLANNER.check(case, PLANNER.replanner.evaluate_decisions(case, quote.decisions).tables).violations == ()
    return quote


@pytest.mark.parametrize(
    ("changes", "product", "quantity", "due", "delivered", "campaigns"),
    [
        (TANK, "MID", 20, 50, 50, 3),
        (TANK, "MID", 21, 50, None, None),
        (SCARCE, "MID", 10, 50, None, None),
        (SCARCE | {"suppliers": f"{SUPPLIERS} | RAW,120,0"}, "MID", 10, 50, 127, 3),
        (FORECAST, "FIN", 40, 100, 100, 2),
        (FORECAST, "FIN", 40, 180, 180, 4),  # in the next week
    ],
)
def test_quotes_worked_by_hand(changes, product, quantity, due, delivered, campaigns):
    quote = checked_quote(planned(network.typed(**changes), a=100), product, quantity, due)

    assert (quote and (quote.time, quote.decisions["schedule"].height)) == (delivered and (hour(delivered), campaigns))


def test_every_quote_passes_the_check():
    quotes = 0
    for seed in range(200, 220):
        tables = limited_network(seed)
        case = network.typed(**tables | {"settings": tables["settings"] | {"method": "due_date"}})
        if plan := network.solve(case).tables:
            product = case.tables["recipes"].filter(direction="output")["product_id"][-1]
            quotes += bool(checked_quote(PlannedCase(case, plan), product, 12, 40))
    assert quotes >= 5


@pytest.mark.parametrize(
    ("changes", "invalid"),
    [
        (TANK, set()),
        ({"inventory": f"{STOCKS} | RAW,1000,, | MID,0,9,"}, {"m", "f"}),
        (SCARCE, set()),
        (SCARCE | {"inventory": f"{STOCKS} | RAW,19,,"}, {"m", "f"}),
        (SCARCE | {"inventory": f"{STOCKS} | RAW,19,,", "suppliers": f"{SUPPLIERS} | RAW,86,0"}, set()),
    ],
)
def test_work_beyond_a_limit_cannot_stay(changes, invalid):
    assert CampaignsFixer().find_invalid_work(network.typed(**changes), planned(network.typed(), a=100)) == invalid


def test_a_forecast_does_not_come_back_when_its_firm_order_is_fixed():
    case = network.typed(**FORECAST | {"orders": f"{KINDS} | a,FIN,40,h100,order | b,FIN,40,h120,forecast"})
    fixed = CampaignsFixer().fix_work(case, planned(case, a=100), {"m", "f"})

    assert network.solve(fixed.case).tables["schedule"].height == 2


@pytest.mark.parametrize(
    ("changes", "dragged", "window"),
    [
        ({}, "m", (2, 80)),
        (TANK, "m", (78, 80)),  # its second batch needs the room that FIN has made by hour 91
        (SCARCE | {"inventory": f"{STOCKS} | RAW,10,,", "suppliers": f"{SUPPLIERS} | RAW,50,0"}, "m", (44, 80)),
        (TANK, "f", (89, 91)),  # it must have taken 10 by hour 93
    ],
)
def test_a_drag_is_offered_the_starts_that_suit_the_limits(changes, dragged, window):
    case = network.typed(**changes, orders=f"{ORDERS} | a,FIN,40,h100")
    draft = CampaignsDraft(PLANNER, case, decisions(a=100), planned(case, a=100).plan)
    row = draft.campaigns.filter(campaign_id=dragged).row(0, named=True)
    routing = draft.routings.filter(routing_id=row["routing_id"]).row(0, named=True)
    ranges = Surroundings(draft, dragged, draft.plant_ids, hour(0)).open_ranges(routing, row["batches"], may_push=True)

    assert ranges == [tuple(map(hour, window))]
