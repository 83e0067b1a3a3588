"""Tests the capacities, raw materials, suppliers and forecasts of a campaigns plan on the board."""

from datetime import date, timedelta
from random import Random

import pytest

import phosplan
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.core.contract.editor import Move
from phosplan.tasks.stored_runs import latest_run
from tests.board.test_drags import at, ms
from tests.board.test_ships import edit_row
from tests.support import network
from tests.support.boards import NETWORK, RefusedRequestError, Visitor
from tests.support.network import FIXED, ORDERS
from tests.support.stores import KINDS, MOVEMENTS, STOCKS, SUPPLIERS, planned


def draft_of(made):
    return PLANNER.draft_type.from_published(PLANNER, made, made.plan["objective"]["value"].sum())


def test_limits_and_suppliers_are_edited_by_their_plant_and_hold_a_move_back(out, start):
    case = network.frames({"raw_materials": "enforce"}, inventory=f"{STOCKS} | RAW,20,, | MID,0,,")
    phosplan.plan("campaigns", case, out=out)
    client = start()
    south, supplier = Visitor(client, "south", "campaigns").begin("South"), {"item_id": "RAW", "lead_hours": 79}
    with pytest.raises(RefusedRequestError, match="403"):
        south.change(kind="row", table="suppliers", values=supplier)
    north = Visitor(client, "north", "campaigns").begin("North")
    with pytest.raises(RefusedRequestError, match="only a raw material can be bought"):
        north.change(kind="row", table="suppliers", values=supplier | {"item_id": "MID"})
    with pytest.raises(RefusedRequestError, match="above the capacity, 10"):
        edit_row(north, "inventory", "MID", {"capacity": 10, "safety_stock": 11})

    north.change(kind="row", table="suppliers", values=supplier)
    edit_row(north, "inventory", "RAW", {"quantity": 4, "safety_stock": 2})
    edit_row(north, "inventory", "MID", {"capacity": 10})

    limits = north.get("/chart", plant="North")["stock_limits"]
    assert limits == {"MID": {"lowest": [], "highest": 10}, "RAW": {"lowest": [[ms(0), 2]], "highest": None}}
    assert dict(north.get("/stock", item="RAW")) == {ms(0): 4, ms(80): 12, ms(86): 2}
    with pytest.raises(RefusedRequestError, match=r"The stock of MID rises to 15 at .*, and its capacity is 10\."):
        north.change(kind="move", work="C0001", start=at(77))
    edit_row(north, "inventory", "MID", {"capacity": None})
    with pytest.raises(RefusedRequestError, match=r"RAW is short by 6 at .* No purchase can arrive before"):
        north.change(kind="move", work="C0001", start=at(78))
    north.change(kind="move", work="C0001", start=at(79))
    north.publish()
    assert latest_run(out, "campaigns").plan["purchases"]["item_id", "quantity"].rows() == [("RAW", 18)]
    for visitor, count in ((north, 1), (south, 0)):
        entries = [each for each in visitor.get("/api/attention")["entries"] if each["kind"] == "purchase"]
        assert [each["title"] for each in entries] == ["Buy 18 of RAW at once, to arrive on 7 Jan 2027 07:00."] * count


def test_a_campaign_that_may_overflow_only_while_it_is_fixed_cannot_be_unpinned():
    changes = {"inventory": f"{STOCKS} | MID,0,9,", "fixed_campaigns": f"{FIXED} | m,mid-1,h80,2"}
    draft = draft_of(planned(network.typed(settings={"best_effort": True}, **changes), a=100))

    (refusal,) = draft.effect_of(PLANNER.editor.unpin(draft, draft.work_item("m"), ())).violations
    assert refusal.startswith("The stock of MID rises to 10")


def test_a_new_firm_order_takes_its_stock_from_the_forecast():
    def case(more=""):
        orders = f"{KINDS} | f,FIN,40,h100,forecast{more}"
        return network.typed(orders=orders, settings={"forecasts": "consume"})

    draft = draft_of(planned(case(), f=100))
    after = draft.with_changes(case(" | a,FIN,15,h120,order"))

    assert (after.violations, after.late_hours) == ((), 0)
    assert after.tables["deliveries"]["order_id", "quantity", "late_hours"].rows() == [("f", 25, 0), ("a", 15, 0)]
    assert [level for _, level in PLANNER.display.stock_levels(after, "FIN")][-2:] == [15, 0]


@pytest.mark.parametrize("seed", range(2))
def test_the_quick_judgement_agrees_with_the_whole_check_where_only_a_raw_material_links_campaigns(seed):
    """SIDE shares no facility and no product with the rest, but takes RAW too."""
    case = network.typed(
        settings={"raw_materials": "enforce"},
        **network.more("recipes", "side,RAW,input,1 | side,SIDE,output,1"),
        **network.more("routings", "side-1,side,10,1,2,1,0,0,1"),
        **network.more("routing_facilities", "side-1,1,F4"),
        orders=f"{ORDERS} | a,FIN,40,h100 | b,SIDE,20,h120 | c,RAW,5,h90",
        inventory=f"{STOCKS} | RAW,25,, | MID,0,15, | SIDE,0,20,",
        movements=f"{MOVEMENTS} | RAW,h95,10",
        suppliers=f"{SUPPLIERS} | RAW,105,0",
    )
    campaigns = [("m", "mid-1", 80, 2), ("f", "fin-1", 89, 4), ("s", "side-1", 105, 2)]
    draft, random, broken = draft_of(planned(case, campaigns, a=100, b=120, c=90)), Random(seed), set()
    for _ in range(25):
        item = draft.work_item(random.choice("mfss"))
        start = item.start + timedelta(hours=random.choice([-25, -9, -3, -1, 1, 3, 9]))
        after = PLANNER.editor.move(draft, item, Move(start), draft.plant_ids)
        whole = PLANNER.check(case, after.solution.tables)
        assert bool(draft.effect_of(after).violations) == (not whole.passed), (item, start, whole)
        broken |= {each.rule for each in whole.violations}
        if whole.passed:
            assert after.objective == pytest.approx(whole.objective)
            draft = after
    assert {"raw_materials", "capacities"} <= broken


def test_limits_that_are_set_with_a_stock_outlast_it_in_fresh_exports(visit, out):
    chain = visit("chain", "campaigns").begin("North", "South")
    edit_row(chain, "inventory", "RAW", {"quantity": 6, "safety_stock": 2})
    chain.change(kind="row", table="inventory", values={"item_id": "MID", "quantity": 1, "capacity": 50})
    chain.publish()

    for day, rows, mid in ((5, "RAW,3", 0), (6, "RAW,3 | MID,7", 7)):
        changes = NETWORK | {"inventory": f"item_id,quantity | {rows}"}
        export = network.frames({"horizon_start": f"h{24 * (day - 4)}"}, **changes)
        assert phosplan.roll("campaigns", export, out=out, date=date(2027, 1, day)).tables
        stocks = latest_run(out, "campaigns").case.tables["inventory"]
        assert stocks.rows() == [("RAW", 3, None, 2, 1), ("MID", mid, 50, None, 1)]
