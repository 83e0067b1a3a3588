"""Tests that the search keeps to tanks and raw materials and restores safety stocks, by hand and by enumeration."""

from collections import Counter
from itertools import accumulate, product
from random import Random

import pytest

from phosplan.models.campaigns.search import genetic
from phosplan.models.core.solutions import Status
from tests.support import network
from tests.support.cases import START, hour
from tests.support.network import FIXED, ORDERS, RECIPES, ROUTINGS, STEPS, STOPS, more
from tests.support.random_networks import limited_network
from tests.support.stores import MOVEMENTS, STOCKS, SUPPLIERS

AUTO = {"method": "auto", "work_limit": 200}
FORWARD = {"weight_inventory": 0, "weight_earliness": 0}
ENFORCE = {"raw_materials": "enforce"}


def stocks(rows):
    return f"{STOCKS} | RAW,1000,, | {rows}"


def routings(mid, fin):
    return f"{ROUTINGS} | mid-1,mid,{mid},1 | fin-1,fin,{fin},1"


def plan(**changes):
    return network.checked(network.typed(**changes)).tables


def hours(moment):
    return None if moment is None else (moment - START) / (hour(1) - START)


def campaigns(tables):
    return [
        (name, hours(start), size) for name, start, size in tables["schedule"]["routing_id", "start", "batches"].rows()
    ]


def deliveries(tables):
    return [hours(time) for time in tables["deliveries"]["time"]]


def levels(tables, item):
    return [(hours(time), level) for time, level in tables["stocks"].filter(item_id=item)["time", "quantity"].rows()]


def test_a_fast_producer_is_cut_and_waits_for_room():
    # MID makes 10 an hour, and FIN takes 5 every 2 hours from hour 89.
    tables = plan(routings=routings("10,1,1,1,2,1", "10,2,2,3,1,2"), inventory=stocks("MID,0,5,"))

    assert campaigns(tables) == [("mid-1", 87, 1), ("fin-1", 89, 4), ("mid-1", 91, 1)]


def test_a_consumer_is_cut_if_its_producer_cannot_keep_up():
    # In one campaign, FIN would take its 40 of MID within 14 hours, and MID needs 18 from its first batch to its last.
    tables = plan(orders=f"{ORDERS} | a,FIN,80,h100", inventory=stocks("MID,0,5,"))

    assert deliveries(tables) == [100]
    assert Counter(name for name, *_ in campaigns(tables))["fin-1"] > 1


def test_without_a_tank_each_batch_is_handed_over_at_once():
    tables = plan(routings=routings("5,1,2,1,2,1", "10,2,2,3,1,2"), inventory=stocks("MID,0,0,"))

    assert campaigns(tables) == [("mid-1", 86, 4), ("fin-1", 89, 4)]


def test_a_consumer_moves_up_to_its_producer_before_a_shutdown():
    tables = plan(maintenance=f"{STOPS} | F1,h70,h200", inventory=stocks("MID,0,10,"), settings=AUTO)

    assert deliveries(tables) == [100]
    assert min(start for name, start, _ in campaigns(tables) if name == "fin-1") < 70


@pytest.mark.parametrize("settings", [{}, AUTO, FORWARD, FORWARD | AUTO, {"method": "genetic", "work_limit": 50}])
def test_a_late_order_is_as_little_late_as_its_tank_allows(settings):
    # MID yields at 9 and 15 at the soonest. FIN may start at 11, by when the first 10 have waited in the tank.
    late = {"orders": f"{ORDERS} | a,FIN,40,h10", "inventory": stocks("MID,0,10,")}

    assert deliveries(plan(**late, settings=settings)) == [22]


@pytest.mark.parametrize(("capacity", "delivered"), [(30, 100), (29, None)])
def test_an_order_can_be_one_batch_larger_than_its_tank(capacity, delivered):
    assert deliveries(plan(inventory=stocks(f"FIN,0,{capacity},"))) == [delivered]


def test_nothing_is_added_to_an_opening_stock_above_the_capacity():
    tables = plan(orders=f"{ORDERS} | a,MID,25,h50 | b,MID,15,h100", inventory=stocks("MID,30,10,"))

    assert levels(tables, "MID") == [(0, 30), (50, 5), (100, 0)]


RECEIPT = {"movements": f"{MOVEMENTS} | MID,h30,15", "inventory": stocks("MID,0,10,")}


@pytest.mark.parametrize("orders", [f"{ORDERS} | a,FIN,40,h100", ORDERS])
def test_a_consumer_makes_room_for_a_receipt(orders):
    assert campaigns(plan(**RECEIPT, orders=orders))[0] == ("fin-1", 30, 2)


def test_an_order_makes_room_for_a_receipt_without_any_campaign():
    assert campaigns(plan(**RECEIPT, orders=f"{ORDERS} | a,MID,5,h30")) == []


def test_consumers_make_room_for_a_fixed_campaign():
    tables = plan(fixed_campaigns=f"{FIXED} | X,mid-1,h10,8", inventory=stocks("MID,0,10,"))

    assert deliveries(tables) == [100]


@pytest.mark.parametrize(
    ("obstacle", "status"),
    [
        ({"frozen_zones": "product_id,until | FIN,h40"}, Status.INFEASIBLE),
        ({"maintenance": f"{STOPS} | F3,h0,h40"}, Status.NO_PLAN),
    ],
)
def test_a_receipt_with_no_room_leaves_no_plan_without_best_effort(obstacle, status):
    solution = network.solve(network.typed(**RECEIPT, **obstacle, settings=AUTO))
    tables = plan(**RECEIPT, **obstacle, settings=AUTO | {"best_effort": "true"})

    assert solution.status is status
    assert "takes MID above its capacity by 5 on 2027-01-05 06:00" in solution.reason
    assert deliveries(tables) == [100]
    assert levels(tables, "MID")[0] == (30, 15)


@pytest.mark.parametrize("opening", [0, 9])
def test_a_co_product_is_used_up_so_that_its_process_can_run(opening):
    changes = more("recipes", "mid,GAS,output,0.8 | burn,GAS,input,1 | burn,ASH,output,0.1")
    changes |= more("routings", "burn-1,burn,4,1,1,0,0,0,1") | more("routing_facilities", "burn-1,1,F4")
    tables = plan(**changes, inventory=stocks(f"GAS,{opening},10,"))

    assert deliveries(tables) == [100]
    assert "burn-1" in tables["schedule"]["routing_id"]


@pytest.mark.parametrize(
    ("changes", "delivered"),
    [
        # The second batch of MID waits for hour 120. It yields at 127, and the third batch of FIN starts then.
        ({"suppliers": f"{SUPPLIERS} | RAW,120,0"}, 134),
        ({"movements": f"{MOVEMENTS} | RAW,h120,10"}, 134),
        ({"suppliers": f"{SUPPLIERS} | RAW,86,0"}, 100),
        ({}, None),
    ],
)
@pytest.mark.parametrize("capacity", ["", 10])
def test_an_enforced_raw_material_holds_the_plan_back(changes, delivered, capacity):
    changes = changes | {"inventory": f"{STOCKS} | RAW,10,, | MID,0,{capacity},"}

    assert deliveries(plan(**changes, settings=ENFORCE)) == [delivered]
    assert deliveries(plan(**changes)) == [100]


def test_a_raw_material_that_fixed_work_lacks_is_left_to_it():
    changes = {"inventory": f"{STOCKS} | RAW,20,,", "movements": f"{MOVEMENTS} | RAW,h110,-25 | RAW,h120,25"}

    assert campaigns(plan(**changes, settings=ENFORCE))[0] == ("mid-1", 120, 2)


def test_a_safety_stock_is_restored_as_soon_as_can_be():
    tables = plan(orders=f"{ORDERS} | a,MID,15,h3", inventory=stocks("MID,20,,10"))

    assert levels(tables, "MID") == [(0, 20), (3, 5), (9, 15)]


def test_a_safety_stock_is_kept_if_there_is_time():
    tables = plan(orders=f"{ORDERS} | a,MID,15,h50", inventory=stocks("MID,20,,10"))

    assert levels(tables, "MID") == [(0, 20), (50, 15)]


def test_a_tank_is_refilled_between_orders_that_empty_it():
    tables = plan(orders=f"{ORDERS} | a,MID,30,h50 | b,MID,30,h150", inventory=stocks("MID,10,20,10"))

    assert deliveries(tables) == [50, 150]
    assert tables["safety_stocks"]["closing"].item() >= 10
    assert tables["safety_stocks"]["hours_below"].item() <= 2 * 7


def test_refilling_a_tank_leaves_no_supplies_unused():
    # The orders take 80 of FIN, which ends as it began. That takes 40 of MID.
    tables = plan(orders=f"{ORDERS} | a,FIN,40,h50 | b,FIN,40,h120", inventory=stocks("FIN,30,40,30"), settings=AUTO)

    assert deliveries(tables) == [50, 120]
    assert [levels(tables, item)[-1][1] for item in ("FIN", "MID", "RAW")] == [30, 0, 960]


def test_a_safety_stock_that_is_out_of_reach_is_approached():
    # There is RAW for 6 batches.
    tables = plan(orders=ORDERS, inventory=f"{STOCKS} | RAW,60,, | MID,0,,80", settings=ENFORCE)

    assert levels(tables, "MID")[-1][1] == 60


@pytest.mark.parametrize(("weights", "last"), [((5, 1), "mid-1"), ((1, 5), "fin-1")])
def test_the_dearer_product_is_made_last(weights, last):
    tables = plan(
        recipes=f"{RECIPES} | mid,MID,output,1 | fin,FIN,output,1",
        routings=routings("10,1,5,0,0,0", "10,1,5,0,0,0"),
        routing_facilities=f"{STEPS} | mid-1,1,F1 | fin-1,1,F1",
        orders=f"{ORDERS} | a,MID,10,h50 | b,FIN,10,h50",
        inventory="item_id,quantity,holding_weight | MID,0,{} | FIN,0,{}".format(*weights),
        settings=AUTO,
    )

    assert campaigns(tables)[-1] == (last, 45, 1)


def test_the_settings_size_the_generations(monkeypatch):
    sizes, select = [], genetic.select_survivors

    def record(children, *others):
        survivors = select(children, *others)
        sizes.append((len(children), len(survivors)))
        return survivors

    monkeypatch.setattr(genetic, "select_survivors", record)
    plan(settings={"method": "genetic", "work_limit": 21, "genetic_children": 7, "genetic_survivors": 5})

    assert sizes == [(6, 5), (7, 5), (7, 5)]


@pytest.mark.parametrize("seed", range(112, 130))
def test_safety_stocks_change_no_delivery_of_a_checked_plan(seed):
    tables = limited_network(seed)
    case = network.typed(**tables | {"settings": tables["settings"] | {"method": "auto", "work_limit": 10}})
    inventory = case.tables["inventory"]
    without = network.solve(
        type(case)(case.tables | {"inventory": inventory.with_columns(safety_stock=0.0)}, case.settings)
    )

    assert without.tables or not case.settings["best_effort"]
    if without.tables:
        assert deliveries(network.checked(case).tables) == deliveries(without.tables)


def batch_starts(count, cycle, flow, first, last):
    """Every way to start so many batches on one routing: a cycle apart, or with the flow time between campaigns."""
    if not count:
        yield ()
    for start in range(first, last + 1) if count else ():
        for rest in batch_starts(count - 1, cycle, flow, start + cycle, last):
            if not rest or rest[0] == start + cycle or rest[0] >= start + cycle + flow:
                yield start, *rest


def earliest_delivery(mid, fin, capacity, horizon):
    """When 3 batches of FIN can be done at the soonest. Each takes 10 of MID, which comes in 2 batches of 15."""
    best = None
    made, taken = (list(batch_starts(count, *times, 0, horizon - sum(times))) for count, times in ((2, mid), (3, fin)))
    for yields, takes in product(made, taken):
        changes = Counter({start + sum(mid): 15 for start in yields})
        changes.subtract(dict.fromkeys(takes, 10))
        if all(0 <= level <= capacity for level in accumulate(change for _, change in sorted(changes.items()))):
            best = min(best or horizon, takes[-1] + sum(fin))
    return best


def test_an_order_is_delivered_about_as_soon_as_enumeration_finds_possible():
    results = [found_and_earliest_delivery(seed) for seed in range(20)]
    delays = Counter(found - earliest for found, earliest in results if earliest)

    assert all(found is None for found, earliest in results if earliest is None)
    # The search is not exhaustive.
    assert set(delays) <= {0, 1}
    assert delays[0] >= 3 * delays[1]


def found_and_earliest_delivery(seed):
    random = Random(seed)
    mid, fin = ((random.randint(1, 4), random.randint(0, 2)) for _ in range(2))
    capacity = random.choice((5, 10, 10, 15))
    tables = plan(
        recipes=f"{RECIPES} | mid,RAW,input,1 | mid,MID,output,1 | fin,MID,input,1 | fin,FIN,output,1",
        routings=routings("15,1,{},{},0,0".format(*mid), "10,1,{},{},0,0".format(*fin)),
        orders=f"{ORDERS} | a,FIN,30,h1",
        inventory=f"{STOCKS} | RAW,30,, | MID,0,{capacity},",
        settings=AUTO | ENFORCE | {"horizon_end": "h20", "best_effort": "true"},
    )

    return deliveries(tables)[0], earliest_delivery(mid, fin, capacity, 20)
