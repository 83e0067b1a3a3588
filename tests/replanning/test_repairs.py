"""Each kind of conflict is planted in a small case. Its cause must be named, and its repair must give a plan."""

import pytest

from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.service import unpriced_unserved
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.registry import get_planner
from phosplan.models.replanning.repairing import find_offers
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.validate import find_errors
from tests.support import mine, network, plant, yard

ACID = {"consumption": "line_type,product_id,material_id,per_tonne | fast,B,acid,2"}
STOCK, MOVES = "item_id,quantity,capacity", "item_id,time,quantity"
LINES = [
    ("window", {"orders": f"{plant.ORDERS} | b,B,40,,h3 | a,A,40,,"}, "Let order b end 1 h later, by Mon 4 Jan 04:00"),
    (
        "supply",
        ACID | {"inventory": f"{STOCK} | acid,50,", "orders": f"{plant.ORDERS} | b,B,40,h16,"},
        "Receive 30 t more acid by Mon 4 Jan 14:00",
    ),
    ("storage", {"inventory": f"{STOCK} | B,0,25"}, "Raise the capacity for B by 15 t, to 40 t"),
    (
        "storage",
        {"products": "product_id,family_id | B,F", "storage_areas": "area_id,family_id,start,end,capacity | S,F,,,30"},
        "Raise the room for F in area S by 10 t, to 40 t",
    ),
    ("pin", {"orders": f"{plant.ORDERS},line_id | a,A,40,,h5,L2"}, "Unpin order a from line L2"),
    (
        "stop",
        {"orders": f"{plant.ORDERS} | b,B,40,,h4", "maintenance": "line_id,start,end | L1,h1,h3 | L2,h1,h2"},
        "Shift the stop of L1 from Mon 4 Jan 01:00 by 3 h, to Mon 4 Jan 04:00",
    ),
    ("split", {"orders": f"{plant.ORDERS} | a,A,60,,h4"}, "Split order a, into lots of at least 20 t"),
    (
        "release",
        {"orders": f"{plant.ORDERS},earliest_start | b,B,40,,h6,h4"},
        "Let order b start 2 h earlier, from Mon 4 Jan 02:00",
    ),
    (
        "changeover",
        {
            "orders": f"{plant.ORDERS} | b,B,40,,",
            "in_progress": "order_id,line_id,product_id,end | w,L1,A,h1",
            "forbidden_changeovers": "line_type,from_product,to_product | ,A,B",
        },
        "Allow the changeover from A to B",
    ),
    ("horizon", {"orders": f"{plant.ORDERS} | b,B,180,,"}, "Extend the horizon by 2 h, to Mon 4 Jan 18:00"),
    ("order", {"orders": f"{plant.ORDERS} | b,B,999,, | a,A,40,,"}, "Leave out order b, for 999 t of B"),
]

STOCKED = f"{mine.INVENTORY} | rich,0,60 | poor,0,0"
BLENDING = [
    (
        "window",
        mine.WASHING | {"orders": f"{mine.ORDERS} | A,P,100,,d2,,,"},
        "Let order A end 1 day later, by Sun 3 Jan",
    ),
    ("charter", {"charters": f"{mine.CHARTERS} | P,BPL,,49.6,"}, "Raise the highest BPL of P by 0.4 %, to 50 %"),
    ("charter", {"charters": f"{mine.CHARTERS} | P,BPL,71.5,,"}, "Lower the lowest BPL of P by 1.5 %, to 70 %"),
    (
        "pin",
        mine.TWO_SITES | {"charters": f"{mine.CHARTERS} | P,BPL,60,,", "orders": f"{mine.ORDERS} | A,P,100,,,,N,"},
        "Unpin order A from N",
    ),
    (
        "stop",
        {"maintenance": f"{mine.STOPS} | M,d1,d3", "orders": f"{mine.ORDERS} | A,P,100,,d2,,,"},
        "Shift the stop of M from Fri 1 Jan by 1 day, to Sat 2 Jan",
    ),
    ("supply", {"inventory": STOCKED, "charters": f"{mine.CHARTERS} | P,BPL,70,,"}, "Extract 40 t more of rich by"),
    ("storage", {"sites": f"{mine.SITES} | M,1,40,1950,,,1000"}, "Lower the least stock at M by 50 t, to 1,900 t"),
    (
        "storage",
        {"sites": f"{mine.SITES} | M,1,40,,,1,1000"},
        "Raise the number of ores that M may end with by 1, to 2",
    ),
    (
        "conveyor",
        {"inventory": f"{mine.INVENTORY} | rich,400,0 | poor,400,0", "orders": f"{mine.ORDERS} | A,P,150,,d2,,,"},
        "Raise the number of conveyors at M by 1, to 2",
    ),
    (
        "release",
        {"maintenance": f"{mine.STOPS} | M,d4,d9", "orders": f"{mine.ORDERS} | A,P,100,d5,,,,"},
        "Let order A end 2 days earlier, from Sun 3 Jan",
    ),
    (
        "horizon",
        mine.WASHING | {"orders": f"{mine.ORDERS} | A,P,300,,,,,"},
        "Extend the horizon by 1 day, to Thu 7 Jan",
    ),
    ("order", {"orders": f"{mine.ORDERS} | A,P,9000,,,,, | B,P,100,,,,,"}, "Leave out order A, for 9,000 t of P"),
]

APART = {"mixers": "mixer_id,position | M1,1 | M2,5", "rates": f"{yard.RATES} | M1,P,10 | M2,Q,10"}
MIXERS = [
    ("horizon", {"orders": f"{yard.ORDERS} | A,P,700"}, "Extend the horizon by 10 min, to Mon 4 Jan 01:10"),
    (
        "stop",
        {"maintenance": "mixer_id,start,end | M1,t5,t90"},
        "Shift the stop of M1 from Mon 4 Jan 00:05 by 10 min, to Mon 4 Jan 00:15",
    ),
    ("release", {"orders": f"{yard.ORDERS},arrival | A,P,100,t55"}, "Call truck A 5 min earlier, for Mon 4 Jan 00:50"),
    ("bay", yard.ONE_BAY | {"settings": {"trucks_per_bay": 1, "horizon_end": "t20"}}, "Let 2 trucks stand in a bay"),
    ("order", {"orders": f"{yard.ORDERS} | A,P,9000 | B,Q,50"}, "Put off truck A"),
    ("split", APART | {"orders": f"{yard.ORDERS} | A,P,50 | A,Q,50"}, "Split truck A into a trip for each product"),
]

SCARCE = {"settings": {"raw_materials": "enforce"}, "inventory": "item_id,quantity | RAW,4"}
EARLY = {"fixed_campaigns": f"{network.FIXED} | X,fin-1,h2,2"}
CAMPAIGNS = [
    ("supply", EARLY, "Receive 10 more of MID by Mon 4 Jan 02:00"),
    ("pin", EARLY, "Shift the fixed campaign X by 7 h, to Mon 4 Jan 09:00"),
    (
        "withdrawal",
        {"movements": f"{MOVES} | MID,h1,-5"},
        "Shift the withdrawal of 5 of MID by 8 h, to Mon 4 Jan 09:00",
    ),
    (
        "frozen_zone",
        {"movements": f"{MOVES} | MID,h20,-5", "frozen_zones": "product_id,until | MID,h15"},
        "End the frozen zone of MID 4 h earlier, on Mon 4 Jan 11:00",
    ),
    (
        "stop",
        {"movements": f"{MOVES} | MID,h20,-5", "maintenance": f"{network.STOPS} | F1,h5,h30"},
        "Shift the shutdown of F1 from Mon 4 Jan 05:00 by 5 h, to Mon 4 Jan 10:00",
    ),
    ("horizon", {"frozen_zones": "product_id,until | FIN,h195"}, "Extend the horizon by 9 h"),
    ("storage", {"inventory": f"{STOCK} | FIN,0,25"}, "Raise the capacity of FIN by 5, to 30"),
    ("supply", SCARCE, "Receive 16 more of RAW by "),
    (
        "lead_time",
        SCARCE | {"suppliers": "item_id,lead_hours | RAW,250"},
        "Lower the lead time of RAW by 72 h, to 178 h",
    ),
]
CONFLICTS = {
    "lines": (plant, LINES),
    "blending": (mine, BLENDING),
    "mixers": (yard, MIXERS),
    "campaigns": (network, CAMPAIGNS),
}


def offers(planner, case, kinds):
    """Only these kinds are tried, which keeps it quick."""
    trials, every = TrialSolver(planner, SolveOptions(120, "highs")), planner.explainer.relaxation_groups

    def serves_all(case, solution):
        return not unpriced_unserved(planner.service.list_outcomes(PlannedCase(case, solution.tables)))

    groups = [group for group in every(case) if group.kind in kinds]
    as_it_is = trials.solve(case, 2)
    assert not as_it_is.tables or not serves_all(case, as_it_is)
    return find_offers(case, groups, trials, serves_all, proven=as_it_is.status == "infeasible")


@pytest.mark.parametrize(
    ("name", "kind", "changes", "words"),
    [pytest.param(name, *each, id=f"{name}-{each[0]}") for name, (_, own) in CONFLICTS.items() for each in own],
)
def test_the_cause_is_named_and_its_repair_gives_a_plan(name, kind, changes, words):
    planner, case = get_planner(name), CONFLICTS[name][0].typed(**changes)
    (offer,) = offers(planner, case, [kind])

    assert [change.instruction[: len(words)] for change in offer.changes] == [words]
    repaired = apply_edits(case, offer.edits)
    assert find_errors(planner, repaired) == []
    assert planner.check(repaired, offer.solution.tables).passed
    assert planner.solve(planner.derive(repaired), SolveOptions(5, "highs")).status.has_plan


def test_two_conflicts_of_different_kinds_are_mended_together():
    case = plant.typed(orders=f"{plant.ORDERS} | b,B,40,,h3", inventory=f"{STOCK} | B,0,25")
    (offer,) = offers(get_planner("lines"), case, ["window", "storage"])

    assert [change.instruction for change in offer.changes] == [LINES[0][2], LINES[2][2]]
    assert not offer.is_smallest


def test_smallest_is_claimed_only_with_a_proof():
    (proven,) = offers(get_planner("lines"), plant.typed(**LINES[2][1]), ["storage"])
    (searched,) = offers(get_planner("campaigns"), network.typed(**CAMPAIGNS[-1][1]), ["horizon"])

    assert (proven.is_smallest, searched.is_smallest) == (True, False)


def test_a_blend_shows_what_its_limits_cost():
    """A point of BPL lets 5 t of poor ore give way to rich, which is 1 t nearer the target, at 100 a tonne."""
    case, planner = mine.typed(charters=f"{mine.CHARTERS} | P,BPL,55,60,70"), get_planner("blending")
    savings = planner.explainer.estimate_savings(PlannedCase(case, mine.solve(case).tables), SolveOptions(20, "highs"))

    assert [(row["change"], row["saving"]) for row in savings] == [
        ("Raise the highest BPL of P by 0.6 %, to 60.6 %", 60)
    ]


@pytest.mark.parametrize("low", ["x", "y", "z"])
@pytest.mark.parametrize(("kind", "words"), [("order", "Leave out order {},"), ("window", "Let order {} end 4 h")])
def test_a_repair_touches_the_lowest_priority_and_names_it(low, kind, words):
    """Each order takes 4 hours on the one line, and all are due after 8."""
    rows = " | ".join(f"{name},B,40,,h8,{2 if name == low else 5}" for name in "xyz")
    (offer,) = offers(get_planner("lines"), plant.typed(orders=f"{plant.ORDERS},priority | {rows}"), [kind])

    (change,) = offer.changes
    assert change.instruction.startswith(words.format(low))
    assert change.instruction.endswith("(priority 2)")
