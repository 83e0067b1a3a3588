"""Tests the ships and the modes of a lines plan on the board."""

import pytest

import phosplan
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.replanning.drag import Drag
from tests.board.test_drags import at, drag, moved, ms, refusal
from tests.support import plant
from tests.support.boards import RefusedRequestError, Visitor
from tests.support.cases import hour
from tests.support.port import CARGOES, SHIPS, TWO_SHIPS

IN_STOCK = {
    "orders": f"{plant.ORDERS} | a,A,100,,",
    "inventory": "item_id,quantity,capacity | A,2000, | B,1000,",
    "berths": "berth_id,tonnes_per_hour | Q1,500 | Q2,100",
    "ships": f"{SHIPS} | S1,h2,4,10 | S2,h0,3,100",
    "cargoes": f"{CARGOES} | S1,A,1000 | S2,B,1000 | S2,A,500",
}


@pytest.fixture
def port(out, start):
    """Return a function that plans a case with ships, and begins a draft of it at an hour."""

    def begin(now=0, settings=None, **tables):
        settings = TWO_SHIPS["settings"] | {"method": "model2"} | (settings or {})
        phosplan.plan("lines", plant.frames(**TWO_SHIPS | tables | {"settings": settings}), out=out, solver="highs")
        return Visitor(start(clock=hour(now)), "liner", "lines").begin()

    return begin


def work(user):
    return user.get("/chart", plant="")["work"]


def edit_row(user, table, subject, values):
    rows = next(each for each in user.get("/tables") if each["name"] == table)["rows"]
    row = next(row["id"] for row in rows if subject in row["values"].values())
    return user.change(kind="row", table=table, row=row, values=values)


def test_a_later_lot_pushes_its_ship_and_the_demurrage_is_shown(port):
    liner = port()
    chart = liner.get("/chart", plant="")
    assert (chart["rows"], chart["late_work"]) == (["L1", "Q1"], ["ship S1", "ship S2"])
    assert dict(chart["work"]["ship S1"]["facts"])["Why"] == "It waits 18 h for its A from order a."
    assert [link["work"] for link in liner.get("/trace", work="ship S1")["links"]] == ["ship S1", "a/1"]

    step = drag(liner, "a/1", at(15))
    assert (step["words"], step["cost"]) == ("Move a (A) to L1, Mon 4 Jan 15:00, which adds 50 of demurrage", 50)
    assert moved(liner) == {"a/1": ("L1", 15), "ship S1": ("Q1", 23)}
    assert "Ships take A that is not there" in refusal(liner, "ship S1", at(2))["detail"]
    (target,) = liner.get("/draft/targets", work="ship S1")
    assert target["ranges"] == [[ms(23), ms(28)]]

    liner.change(kind="pin", work="ship S1")
    assert "Ships take A that is not there" in refusal(liner, "a/1", at(20))["detail"]
    liner.change(kind="pin", work="ship S1", pinned=False)
    drag(liner, "ship S1", at(20))
    assert moved(liner) == {"a/1": ("L1", 12), "ship S1": ("Q1", 20)}
    liner.publish()
    assert liner.get()["cost"] == 1000


def test_a_ship_goes_to_another_berth_or_pushes_another_ship(port):
    liner = port(**IN_STOCK)
    assert liner.get("/trace", work="ship S1")["places"] == ["Q1", "Q2"]
    drag(liner, "ship S1", at(5), row="Q2")
    assert (work(liner)["ship S1"]["end"], work(liner)["ship S1"]["place_noun"]) == (ms(15), "Berth")
    drag(liner, "ship S2", at(6))
    drag(liner, "ship S1", at(6), row="Q1")
    assert moved(liner) == {"ship S1": ("Q1", 6), "ship S2": ("Q1", 3)}
    assert "there is no such berth" in refusal(liner, "ship S1", at(2), row="L1")["detail"]
    liner.publish()
    rows = liner.get("/floor/lists", first="2027-01-04", last="2027-01-04")["rows"]
    assert {(row["order"], row["product"], row["quantity"]) for row in rows if row["resource"] == "Q1"} == {
        ("ship S1", "A", 1000),
        ("ship S2", "B", 1000),
        ("ship S2", "A", 500),
    }


def test_ships_cargoes_and_closures_are_edited_and_a_ship_that_has_begun_stays(port):
    liner = port(now=1, **IN_STOCK)
    liner.change(kind="row", table="maintenance", values={"line_id": "Q1", "start": at(3), "end": at(29)})
    assert liner.get("/draft")["faults"] == [
        {
            "message": "Ship S1 would not end within the horizon at berth Q1.",
            "work": "ship S1",
            "plant": "",
            "item": None,
        }
    ]
    edit_row(liner, "ships", "S2", None)
    assert [name for name in work(liner) if name.startswith("ship")] == ["ship S1"]
    liner.call("DELETE", "/draft/changes")
    ship = {"ship_id": "S3", "arrival": at(0), "laytime_hours": 1, "demurrage_per_hour": 1000}
    assert liner.change(kind="row", table="ships", values=ship)["words"].startswith("Add the ship S3 (")
    liner.change(kind="row", table="cargoes", values={"ship_id": "S3", "product_id": "A", "quantity": 100})
    assert "Ship S3 is not loaded." in liner.get()["draft"]["faults"]

    assert liner.reoptimise(60) == "The new plan is in your draft."
    ships = {name: (each["place"], each["start"]) for name, each in work(liner).items() if not each["order"]}
    assert ships == {"ship S2": ("Q1", ms(0)), "ship S3": ("Q2", ms(1)), "ship S1": ("Q2", ms(2))}
    with pytest.raises(RefusedRequestError, match="Nothing that starts before"):
        drag(liner, "ship S2", at(5))
    edit_row(liner, "ships", "S3", None)
    assert ("ship S3" in work(liner), liner.get()["draft"]["faults"]) == (False, [])


def test_a_ship_that_is_not_loaded_needs_attention(port):
    liner = port(settings={"best_effort": "true"}, cargoes=f"{CARGOES} | S1,A,1500 | S2,B,1000")
    (entry,) = (each for each in liner.get("/api/attention")["entries"] if each["kind"] == "left_out")
    assert entry["title"] == "Ship S1 is not loaded. Even at the end of the horizon, the plan lacks 500 t of A for it."


def test_the_search_for_room_knows_transfers_cargoes_and_separation():
    """Whatever it finds must pass the check, in a case in which each of the three forbids some of the drops."""
    case = plant.typed(
        settings={"horizon_end": "h24", "method": "model2"},
        lines="line_id,line_type,plant_id | L1,fast,East | L2,slow,West",
        orders=f"{plant.ORDERS},plant_id | a,A,40,,,West | b,B,40,,,West",
        transfers="from_plant,to_plant,hours,cost_per_tonne | East,West,3,0",
        products="product_id,family_id | A,F | B,F",
        storage_areas="area_id,family_id,start,end,capacity,separation_tonnes,plant_id | X,F,,,90,40,West",
        movements="item_id,time,quantity,plant_id | B,h1,-5,West | B,h2,5,West",
        berths="berth_id,tonnes_per_hour,plant_id | Q,20,West",
        ships=f"{SHIPS} | S1,h0,9,1 | S2,h0,9,1",
        cargoes=f"{CARGOES} | S1,A,30 | S1,B,10 | S2,B,30",
    )
    solution = plant.checked(case)
    draft = PLANNER.draft_type.from_published(PLANNER, PlannedCase(case, solution.tables), solution.objective)
    found = []
    for item in draft.work_items.values():
        for time in range(0, 24, 3):
            ways = list(Drag(draft, item, hour(0)).insertions(item.place, hour(time)))
            found += [ways[1].violations] if len(ways) == 2 else []
    assert (len(found) > 12, set(found)) == (True, {()})


def test_a_planner_chooses_another_mode_and_edits_its_rate(out, start):
    routings = "line_type,product_id,tonnes_per_hour,cost_per_hour,mode_id"
    case = plant.frames(
        settings={"method": "model2"},
        lines="line_id,line_type | L1,fast",
        routings=f"{routings} | fast,A,10,10,full | fast,A,5,6,eco | fast,B,10,10,",
    )
    phosplan.plan("lines", case, out=out, solver="highs")
    liner = Visitor(start(), "liner", "lines").begin()
    assert (liner.get("/trace", work="a/1")["modes"], liner.get("/trace", work="b/1")["modes"]) == (["full", "eco"], [])
    assert drag(liner, "a/1", at(0), mode="eco")["cost"] == 8
    assert (work(liner)["a/1"]["facts"], work(liner)["b/1"]["start"]) == ([["Mode", "eco"]], ms(9))
    assert "no choice of the mode" in refusal(liner, "b/1", at(9), mode="eco")["detail"]

    assert liner.get("/matrices", plant="")[0]["down"] == ["product_id", "mode_id"]
    keys = [{"line_type": "fast", "product_id": name, "mode_id": mode} for name, mode in (("A", "eco"), ("B", ""))]
    rows = [{"table": "routings", "key": key, "values": {"cost_per_hour": 7}} for key in keys]
    assert liner.change(kind="master_data", rows=rows)["cost"] == 8 - 12
    liner.publish()
    assert liner.get("/floor/lists", first="2027-01-04", last="2027-01-04")["rows"][0]["note"] == "Mode: eco."
