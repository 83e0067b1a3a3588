"""Conflicts of ships, plants and separation, each planted in a small case. A repair's objective has every price."""

import pytest

import phosplan
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.registry import get_planner
from phosplan.models.replanning.repairing import find_offers
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.validate import find_errors
from tests.support import plant
from tests.support.port import CARGOES, SHIPS, TWO_SHIPS

LINES = get_planner("lines")
STOCK = "item_id,quantity,capacity"
SHORT = TWO_SHIPS | {"cargoes": f"{CARGOES} | S1,A,1500 | S2,B,1000"}
PLANTS = {
    "lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,South",
    "orders": f"{plant.ORDERS},plant_id | b,B,40,,h8,South",
    "transfers": "from_plant,to_plant,hours,cost_per_tonne | North,South,3,0.5",
}
FAR = PLANTS | {"transfers": "from_plant,to_plant,hours,cost_per_tonne | North,South,6,0.5"}
CONFLICTS = [
    ("cargo", SHORT, "Cut the cargo of 1,500 t of A for ship S1 by 500 t, to 1,000 t"),
    (
        "cargo",
        SHORT | {"inventory": f"{STOCK} | A,0,900 | B,0,900"},
        "Cut the cargo of 1,500 t of A for ship S1 by 500 t, to 1,000 t",
    ),
    ("cargo", TWO_SHIPS | {"orders": f"{plant.ORDERS} | b,B,1000,,"}, "Drop the cargo of 1,000 t of A for ship S1"),
    ("stock", SHORT, "Receive 500 t more A by"),
    ("ship", SHORT, "Leave ship S1 to a later horizon, from Tue 5 Jan 06:00. Its demurrage is 280 by then"),
    # The store needs S2 to take its cargo, so not all ships can be left.
    (
        "ship",
        SHORT | {"inventory": f"{STOCK} | A,0, | B,0,900", "orders": f"{plant.ORDERS} | a,A,1000,,h99 | b,B,1000,,"},
        "Leave ship S1 to a later horizon",
    ),
    (
        "closure",
        TWO_SHIPS | {"maintenance": "line_id,start,end | Q1,h2,h30"},
        "End the closure of berth Q1 from Mon 4 Jan 02:00 4 h sooner, on Tue 5 Jan 02:00",
    ),
    (
        "pin",
        TWO_SHIPS | {"ships": f"{SHIPS},berth_id,pinned_start | S1,h0,2,10,Q1,h1 | S2,h0,2,100,,"},
        "Unpin ship S1 from its start on Mon 4 Jan 01:00",
    ),
    (
        "horizon",
        TWO_SHIPS | {"ships": f"{SHIPS} | S1,h29,1,10 | S2,h0,2,100"},
        "Extend the horizon by 1 h, to Tue 5 Jan 07:00",
    ),
    (
        "separation",
        {
            "products": "product_id,family_id | A,F | B,F",
            "storage_areas": "area_id,family_id,start,end,capacity,separation_tonnes | S,F,,,100,30",
        },
        "Lower the room that keeps the products of F apart in area S by 10 t, to 20 t",
    ),
    (
        "supply",
        PLANTS
        | {
            "consumption": "line_type,product_id,material_id,per_tonne | fast,B,acid,2 | slow,A,acid,1",
            "inventory": f"{STOCK},plant_id | acid,50,,North | acid,500,,South",
        },
        "Receive 30 t more acid at North by",
    ),
    (
        "storage",
        PLANTS | {"inventory": f"{STOCK},plant_id | B,90,100,North | B,0,25,South"},
        "Raise the capacity for B at South by 15 t, to 40 t",
    ),
    ("transfer", FAR, "Shorten the transfer from North to South by 2 h, to 4 h"),
    ("window", FAR, "Let order b end 2 h later, by Mon 4 Jan 10:00"),
    ("plant", FAR, "Let order b stay at the plant that makes it, instead of going to South"),
    (
        "pin",
        {
            "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour,mode_id"
            " | fast,B,10,9,full | fast,B,5,6,half",
            "orders": f"{plant.ORDERS},mode_id | b,B,40,,h5,half",
        },
        "Unpin order b from the mode half",
    ),
]


def offers(case, *kinds):
    trials = TrialSolver(LINES, SolveOptions(120, "highs"))
    groups = [group for group in LINES.explainer.relaxation_groups(case) if group.kind in kinds]
    assert trials.solve(case, 10).status == "infeasible"
    return find_offers(case, groups, trials, lambda *_: True, proven=True)


@pytest.mark.parametrize(("kind", "changes", "words"), CONFLICTS, ids=[each[0] for each in CONFLICTS])
def test_the_cause_is_named_and_its_repair_gives_a_plan(kind, changes, words):
    case = plant.typed(**changes)
    (offer,) = offers(case, kind)

    assert [change.instruction[: len(words)] for change in offer.changes] == [words]
    repaired = apply_edits(case, offer.edits)
    verdict = LINES.check(repaired, offer.solution.tables)
    assert (find_errors(LINES, repaired), verdict.violations) == ([], ())
    assert verdict.objective == pytest.approx(offer.solution.objective)


def test_an_order_that_cannot_be_made_goes_together_with_its_ship():
    case = plant.typed(**TWO_SHIPS | {"orders": f"{plant.ORDERS} | a,A,1000,,h3 | b,B,1000,,"})
    (offer,) = offers(case, "ship", "order")

    assert [change.instruction[:17] for change in offer.changes] == ["Leave out order a", "Leave ship S1 to "]


def test_the_ship_of_the_lowest_priority_is_left():
    ships = f"{SHIPS},priority | S1,h0,2,10,5 | S2,h0,2,100,2"
    (offer,) = offers(
        plant.typed(**TWO_SHIPS | {"ships": ships, "cargoes": f"{CARGOES} | S1,A,900 | S2,A,900"}), "ship"
    )

    (change,) = offer.changes
    assert (change.instruction[:13], change.instruction[-12:]) == ("Leave ship S2", "(priority 2)")


def test_a_plan_with_an_unserved_ship_is_explained_and_repaired(tmp_path):
    options = {"out": tmp_path, "solver": "highs", "time_limit": 60}
    settings = {"horizon_end": "h30", "best_effort": "true", "method": "model2"}
    phosplan.plan("lines", plant.frames(**SHORT | {"settings": settings}), **options)
    explanation = phosplan.explain("lines", **options)
    applied = phosplan.apply("lines", explanation.repairs.filter(kind="stock")["offer"][0], **options)

    assert explanation.message.startswith("The plan does not serve ship S1")
    assert "unserved" not in applied.tables["port_calls"]["status"]
    assert applied.tables["changes"]["work_id", "change"].rows() == [("ship S1", "new")]
