"""What the search and the bound do for ships, holding costs, rates and two plants, beyond finding a valid plan."""

import pytest

from phosplan import examples
from phosplan.models.core.edits import with_settings, with_tables
from phosplan.models.lines.bound.lower_bounds import simple_bound
from phosplan.models.lines.cargo import load_ship
from phosplan.models.lines.cargo_waits import with_cargo_waits
from phosplan.models.lines.early_loading import with_ships_loaded_early
from phosplan.models.lines.plan import build_plan
from phosplan.models.lines.planner import PLANNER
from phosplan.models.lines.search import packing
from phosplan.models.lines.search.alike_orders import group_alike_orders
from phosplan.models.lines.search.annealer import Annealer
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.support import plant
from tests.support.cases import listed
from tests.support.port import CARGOES, SHIPS, TWO_SHIPS

HELD_ORDERS = f"{plant.ORDERS},early_cost_per_hour"


@pytest.fixture(scope="module")
def two_plants(tmp_path_factory):
    request = RunRequest("lines", examples.FOLDER / "_plants" / "lines")
    return with_settings(ingest(request, tmp_path_factory.mktemp("plants")).case, work_limit=30_000)


@pytest.fixture(scope="module")
def apart(two_plants):
    return plant.checked(with_tables(two_plants, transfers=two_plants.tables["transfers"].clear()))


def test_ships_wait_for_their_cargo_in_the_first_schedule():
    tables = TWO_SHIPS | {"cargoes": f"{CARGOES} | S1,A,1000", "orders": f"{plant.ORDERS} | a,A,1000,h12,h12"}
    problem = PLANNER.derive(plant.typed(**tables))
    annealer = Annealer(problem, packing.pack_plant(problem), "0")

    annealer.construct_schedule()

    assert annealer.best_plan().objective == (12 - 2) * 10


def test_the_last_pass_starts_each_ship_as_early_as_it_can():
    """S2 pays more and chooses first, but has no place until S1 has moved. Its cargo comes at hour 3."""
    tables = TWO_SHIPS | {
        "orders": plant.ORDERS,
        "movements": "item_id,time,quantity | A,h0,1000 | B,h3,1000",
    }
    problem = PLANNER.derive(plant.typed(**tables))
    waiting = build_plan(problem, [load_ship(mode, at) for mode, at in zip(problem.modes, (4, 6), strict=True)])

    plan = with_ships_loaded_early(problem, waiting)

    assert ([lot.start for lot in plan.lots], plan.objective) == ([0, 3], 3 * 100)


def test_no_ship_of_a_searched_plan_waits_for_nothing(apart):
    assert not apart.tables["port_calls"]["reason"].str.contains("although").any()


def test_ships_can_take_two_products_in_opposite_sequences():
    """Whichever ship were given both its cargoes first, the other would have to wait until hour 6."""
    tables = TWO_SHIPS | {
        "settings": {"horizon_end": "h30", "method": "search", "work_limit": 20_000},
        "orders": f"{plant.ORDERS} | a,A,100,,",
        "berths": "berth_id,tonnes_per_hour | Q1,500 | Q2,500",
        "ships": f"{SHIPS} | S1,h0,0,1 | S2,h0,0,1",
        "cargoes": f"{CARGOES} | S1,C,1000 | S1,D,1000 | S2,C,1000 | S2,D,1000",
        "movements": "item_id,time,quantity | C,h0,1000 | D,h0,1000 | C,h2,1000 | D,h2,1000",
    }

    assert plant.checked(plant.typed(**tables)).objective == 4 + 4


@pytest.mark.parametrize(
    ("changes", "hours"),
    [
        ({}, 10),
        ({"inventory": "item_id,quantity,capacity | B,400,"}, 6),
        ({"orders": f"{plant.ORDERS} | a,A,1000,, | b,B,1000,h15,"}, 15),
        ({"maintenance": "line_id,start,end | Q1,h9,h12"}, 13),
    ],
)
def test_the_bound_counts_the_wait_for_cargo(changes, hours):
    problem = PLANNER.derive(plant.typed(**TWO_SHIPS | {"cargoes": f"{CARGOES} | S2,B,1000"} | changes))

    assert simple_bound(with_cargo_waits(problem)) == (hours - 2) * 100


def test_orders_are_alike_only_if_their_windows_are_in_the_same_order():
    rows = "a,A,10,,h9,1 | b,A,10,,h5,1 | c,A,10,,h7,2 | d,A,20,,h7,1 | e,B,10,h4,h6,1 | f,B,10,h2,h8,1"
    problem = PLANNER.derive(plant.typed(orders=f"{HELD_ORDERS} | {rows}"))

    kinds, ranks = group_alike_orders(problem)

    assert kinds.tolist() == [1, 1, 2, 3, 4, 5]
    assert ranks[1] < ranks[0]


def test_campaigns_of_small_orders_are_as_cheap_as_the_exact_model_makes_them():
    dues = {"A": (3, 5, 9, 10, 15, 19, 20), "B": (4, 8, 9, 13, 14, 18, 20)}
    rows = [(f"{name}{due}", name, 10, None, f"h{due}", 1) for name in dues for due in dues[name]]
    case = plant.typed(
        settings={"horizon_end": "h20"}, lines="line_id,line_type | L1,fast", orders=listed(HELD_ORDERS, rows)
    )

    searched = plant.checked(with_settings(case, method="search", work_limit=5_000))

    assert searched.objective == plant.checked(with_settings(case, method="model2", target_gap=0.0)).objective


def test_a_plant_that_is_short_of_acid_slows_down(apart):
    slow = apart.tables["schedule"].filter(mode_id="slow")

    assert slow["line_id"].str.starts_with("N-").sum() > 0


def test_transfers_that_never_pay_leave_the_plan_no_dearer_than_apart(two_plants, apart):
    dear = two_plants.tables["transfers"].with_columns(cost_per_tonne=1000.0)

    assert plant.checked(with_tables(two_plants, transfers=dear)).objective <= apart.objective


def test_two_plants_together_use_their_transfers(two_plants, apart):
    together = plant.checked(two_plants)

    assert together.objective < apart.objective
    assert together.tables["schedule"]["to_plant"].count() > 0
