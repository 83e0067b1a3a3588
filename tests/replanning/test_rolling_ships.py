"""Rolls ships, plants, modes and transfers forward. A plant that keeps to its plan must keep its stocks and costs."""

import json
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

import phosplan
from phosplan.flows.messages import compose_message, outcome_of
from phosplan.flows.pipeline import RunObserver, StepRunner, run_pipeline
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import with_settings
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.registry import get_planner
from phosplan.models.replanning.carry_over import CarryOver
from phosplan.models.replanning.exports import Feedback
from phosplan.models.replanning.minimal_change import MinimalChangeReplanner
from phosplan.models.replanning.order_book import read_order_book, with_open_orders
from phosplan.models.replanning.rollover import CaseRoller
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.replanning.scenarios import read_scenarios
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_formats import carry_over_from_json, carry_over_to_json
from phosplan.tasks.stored_runs import StoredRun
from tests.support import plant
from tests.support.cases import hour
from tests.support.port import CARGOES, SHIPS, TWO_SHIPS

col = pl.col
LINES = get_planner("lines")
STOCK = "item_id,quantity,capacity"
STALE = Feedback(False, set())

# North makes A slowly for a ship at South, and then B. South ships more C than it has. The berth closes for a while.
TWO_PLANTS = {
    "settings": {"horizon_end": "h22", "method": "model2"},
    "lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,South",
    "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour,mode_id"
    " | fast,A,20,30,full | fast,A,10,10,half | fast,B,10,10, | slow,C,5,8,",
    "changeovers": "line_type,from_product,to_product,hours,cost | fast,A,B,2,5 | fast,B,A,2,7",
    "orders": f"{plant.ORDERS},plant_id,mode_id | a,A,55,,,South,half | b,B,30,,,, | c,C,40,,,,",
    "consumption": "line_type,product_id,material_id,per_tonne,mode_id"
    " | fast,A,acid,2, | fast,A,acid,1,half | slow,C,acid,1,",
    "inventory": f"{STOCK},plant_id | acid,20,,North | acid,45,,South | A,5,,South",
    "movements": "item_id,time,quantity,end,plant_id | acid,h0.5,80,h10.5,North | C,h1,-20,,South",
    "transfers": "from_plant,to_plant,hours,cost_per_tonne | North,South,2.5,0.5",
    "berths": "berth_id,tonnes_per_hour,plant_id | Q1,16,South | Q2,10,North",
    "maintenance": "line_id,start,end | Q1,h9,h11 | L1,h2,h3",
    "ships": f"{SHIPS} | S1,h1,3,10 | S2,h6,4,3",
    "cargoes": f"{CARGOES} | S1,A,60 | S1,C,20 | S2,B,30",
}
# Ship S2 is loaded from hour 8 to hour 10, and S1 from hour 18 to hour 20.
PORT = TWO_SHIPS | {"settings": {"horizon_end": "h30", "method": "model2"}, "inventory": f"{STOCK} | A,0, | B,0,"}


def planned(tables):
    case = plant.typed(**tables)
    return PlannedCase(case, plant.checked(case).tables)


@pytest.fixture(scope="module")
def two_plants():
    return planned(TWO_PLANTS)


@pytest.fixture(scope="module")
def port():
    return planned(PORT)


def roll_to(at, export, last, carry_over=None, feedback=STALE):
    """The steps of a roll, to any hour. What it hands on goes through its stored form."""
    book = read_order_book(LINES, export, {})
    case = with_settings(with_open_orders(LINES, export, book), horizon_start=hour(at))
    rolled = CaseRoller(LINES, export, case, book, feedback, last, carry_over or CarryOver({})).roll(CarryOver({}))
    stored = json.loads(json.dumps(carry_over_to_json(rolled.carry_over)))
    return replace(rolled, carry_over=carry_over_from_json(LINES, stored))


def kept(case, last):
    """The last plan in the rolled case, which must pass the check with nothing moved."""
    remaining = LINES.replanner.remaining_decisions(case, last)
    assert not LINES.fixer.find_invalid_work(case, PlannedCase(last.case, remaining))
    tables = LINES.replanner.evaluate_decisions(case, remaining).tables
    assert LINES.check(case, tables).violations == ()
    return PlannedCase(case, tables)


def replanned(case, last, frozen=()):
    trials, remaining = TrialSolver(LINES, SolveOptions(20, "highs")), LINES.replanner.remaining_decisions(case, last)
    return MinimalChangeReplanner(trials, case, last, remaining, frozen).solve()


def cargoes(rolled):
    return sorted(rolled.case.tables["cargoes"].rows())


@pytest.mark.parametrize("from_the_last_roll", [False, True])
def test_a_roll_to_any_hour_keeps_the_stocks_and_the_costs(two_plants, from_the_last_roll):
    first, last, carry_over, seen = two_plants.plan, two_plants, None, set()
    for at in range(1, 18):
        rolled = roll_to(at, two_plants.case, last, carry_over)
        now = kept(rolled.case, last)

        key, ahead = ["item_id", "plant_id", "time"], first["stocks"].filter(col("time") > hour(at))
        assert now.plan["stocks"].sort(key)[key].equals(ahead.sort(key)[key])
        assert now.plan["stocks"].sort(key)["quantity"].to_list() == pytest.approx(
            ahead.sort(key)["quantity"].to_list()
        )
        calls = ["ship_id", "berth_id", "end", "demurrage"]
        assert now.plan["port_calls"][calls].rows() == first["port_calls"].filter(col("end") > hour(at))[calls].rows()
        to_come = first["schedule"].filter(col("setup_start") >= hour(at))["order_id", "cost"]
        assert set(to_come.rows()) <= set(now.plan["schedule"]["order_id", "cost"].rows())

        seen |= {edit.table for edit in rolled.carry_over.assumptions} | set(rolled.carry_over.backlog)
        seen |= set(rolled.case.tables["in_progress"]["mode_id", "to_plant"].rows())
        if from_the_last_roll:
            last, carry_over = now, rolled.carry_over
    assert seen >= {"movements", "ships", "cargoes", ("C", "South"), ("half", "South")}
    assert rolled.case.tables["ships"].is_empty()


def test_a_ship_at_the_berth_stays_there_and_waits_out_a_new_closure(port):
    export = plant.typed(
        **PORT
        | {"berths": "berth_id,tonnes_per_hour | Q1,500 | Q2,500", "maintenance": "line_id,start,end | Q1,h9,h12"}
    )
    rolled = roll_to(9, export, port)

    assert cargoes(rolled) == [("S1", "A", 1000), ("S2", "B", 500)]
    call = kept(rolled.case, port).plan["port_calls"].filter(ship_id="S2")
    assert call["berth_id", "start", "end", "demurrage"].row(0) == ("Q1", hour(12), hour(13), 11 * 100)


@pytest.mark.parametrize(("listed", "left"), [(1200, 700), (500, 500), (300, 300)])
def test_a_cargo_that_changes_while_it_is_loaded(port, listed, left):
    export = plant.typed(**PORT | {"cargoes": f"{CARGOES} | S1,A,1000 | S2,B,{listed}"})

    assert ("S2", "B", left) in cargoes(roll_to(9, export, port))


@pytest.mark.parametrize(("in_stock", "is_planned_again"), [(30, False), (990, True)])
def test_the_stocks_of_a_fresh_export_tell_whether_a_listed_ship_has_left(port, in_stock, is_planned_again):
    facts = {"orders": f"{plant.ORDERS} | a,A,800,,", "inventory": f"{STOCK} | A,200, | B,{in_stock},"}
    export = with_settings(plant.typed(**PORT | facts), horizon_start=hour(12))
    rolled = roll_to(12, export, port, feedback=Feedback(True, {"inventory"}))

    assert (("S2", "B", 1000) in cargoes(rolled)) == is_planned_again
    assert rolled.case.tables["inventory"]["quantity"].to_list() == [200, in_stock]
    assert ("planned again: B for S2" if is_planned_again else "have left as planned: S2") in rolled.warnings[0].message


def test_a_ship_has_not_left_with_what_was_never_made(port):
    export = plant.typed(**PORT | {"confirmations": "order_id,quantity,time | b,100,h2"})
    rolled = roll_to(10, export, port, feedback=Feedback(True, set()))

    assert ("S2", "B", 1000) in cargoes(rolled)
    assert (rolled.case.tables["inventory"]["quantity"].to_list(), rolled.carry_over.backlog) == ([0, 100], {})


def test_a_ship_that_comes_later_leaves_its_cargo_in_stock_and_loses_its_pin(port):
    export = plant.typed(**PORT | {"ships": f"{SHIPS},pinned_start | S1,h0,2,10, | S2,h14,2,100,h8"})
    rolled = roll_to(12, export, port)

    assert rolled.case.tables["inventory"]["quantity"].to_list() == [200, 1000]
    assert replanned(rolled.case, port).tables["port_calls"]["end"].to_list() == [hour(20), hour(16)]


def test_goods_in_transit_give_way_to_a_receipt_of_the_export_and_to_what_was_not_made(two_plants):
    def on_the_way(feedback, **changes):
        export = with_settings(plant.typed(**TWO_PLANTS | changes), horizon_start=hour(7))
        moves = roll_to(7, export, two_plants, feedback=feedback).case.tables["movements"]
        return moves.filter(item_id="A", plant_id="South")["quantity"].sum()

    made = {"orders": f"{plant.ORDERS} | b,B,30,,"}
    listed = {"movements": f"{TWO_PLANTS['movements']} | A,h9,24,,South"}
    assert on_the_way(Feedback(True, {"inventory"}), **made) == 25
    assert on_the_way(Feedback(True, {"inventory"}), **made, **listed) == 24
    assert on_the_way(Feedback(True, set()), confirmations="order_id,quantity,time | a,45,h6") == 15


@pytest.mark.parametrize(("move_cost", "frozen", "start"), [(0, (), 0), (500, (), 18), (0, ("ship S1",), 18)])
def test_a_ship_moves_only_if_that_pays_and_it_is_not_frozen(port, move_cost, frozen, start):
    case = with_settings(plant.typed(**PORT | {"inventory": f"{STOCK} | A,1000, | B,0,"}), move_cost=move_cost)

    assert replanned(case, port, frozen).tables["port_calls"]["start"][0] == hour(start)


def test_a_new_ship_is_served_although_leaving_it_out_is_cheaper(port):
    more = {
        "ships": f"{PORT['ships']} | S3,h0,1,1000",
        "cargoes": f"{PORT['cargoes']} | S3,A,100",
        "inventory": f"{STOCK} | A,0, | B,0,",
        "movements": "item_id,time,quantity | A,h25,100",
    }
    solution = replanned(with_settings(plant.typed(**PORT | more), best_effort=True), port)

    assert "unserved" not in solution.tables["port_calls"]["status"]


def test_daily_rolls_load_each_ship_once(tmp_path):
    slow = {
        "settings": {"horizon_end": "h96", "period_minutes": 240, "method": "model2", "frozen_hours": 40},
        "berths": "berth_id,tonnes_per_hour,plant_id | Q1,5,South | Q2,10,North",
        "transfers": "from_plant,to_plant,hours,cost_per_tonne | North,South,20,0.5",
        "ships": f"{SHIPS} | S1,h1,3,10 | S2,h60,4,3",
        "maintenance": "line_id,start,end | L1,h4,h8",
    }
    case, options = plant.frames(**TWO_PLANTS | slow), {"out": tmp_path, "solver": "highs", "time_limit": 20}
    first = phosplan.plan("lines", case, **options).tables
    runs = [StoredRun(phosplan.roll("lines", case, date=date(2027, 1, day), **options).folder) for day in (5, 6, 7)]

    assert [run.plan["port_calls"]["ship_id"].to_list() for run in runs] == [["S1", "S2"], ["S2"], []]
    assert runs[0].case.tables["ships"]["pinned_start"].to_list() == [hour(24), hour(60)]
    for run in runs:
        both = run.plan["stocks"].join(first["stocks"], on=["item_id", "plant_id", "time"])
        assert both["quantity"].to_list() == pytest.approx(both["quantity_right"].to_list())
    changes = pl.read_parquet(runs[1].folder / "changes.parquet")
    assert changes["work_id", "change"].rows() == [("ship S1", "finished")]


def test_an_unserved_ship_is_in_the_headline_the_message_and_the_notification():
    short = {"settings": PORT["settings"] | {"best_effort": "true"}, "cargoes": f"{CARGOES} | S1,A,1500 | S2,B,1000"}
    record = run_pipeline(StepRunner(RunRequest("lines", plant.frames(**PORT | short), solver="highs"), RunObserver()))

    assert record.headline.endswith("plan, with 1 ship unserved")
    assert record.summary()["message"].startswith("Of 2 ships, 1 is late and 1 is unserved.")
    assert "- Ship S1 is not loaded." in compose_message("lines", [outcome_of(record, "")], None, "").body


def test_a_scenario_changes_ships_cargoes_berths_and_transfers(two_plants, tmp_path):
    (file := tmp_path / "storm.toml").write_text(
        'remove = [{table = "cargoes", where = {ship_id = "S1", product_id = "C"}}]\n'
        'change = [{table = "ships", where = {ship_id = "S2"}, shift_hours = 12}, '
        '{table = "transfers", scale = {hours = 2}}]\n'
        'add = [{table = "berths", row = {berth_id = "Q3", tonnes_per_hour = 60, plant_id = "South"}}]\n'
    )
    [(_, case)] = read_scenarios(file, LINES, two_plants.case)

    calls = plant.checked(case).tables["port_calls"]
    assert calls["berth_id", "end"].rows() == [("Q3", hour(12)), ("Q2", hour(21))]


# From hour 9, ship S2 has 500 t left to load. 400 t are in stock, and the last 100 t were to be made by hour 10.
BREAKDOWN = PORT | {"maintenance": "line_id,start,end | L1,h9,h14"}


def test_a_ship_at_the_berth_waits_for_a_cargo_that_has_become_late(port):
    export = plant.typed(**BREAKDOWN)
    rolled = roll_to(9, export, port)

    assert rolled.case.tables["ships"].filter(ship_id="S2")["berth_id", "pinned_start"].row(0) == ("Q1", hour(14))
    assert "stop loading until the rest of their cargo is there: S2" in rolled.warnings[-1].message
    waiting = PlannedCase(rolled.case, replanned(rolled.case, port).tables)
    assert waiting.plan["port_calls"]["end"].to_list() == [hour(25), hour(15)]

    # It is still waiting two hours later, and is not taken to be loading just because it has a pin.
    later = roll_to(11, export, waiting, rolled.carry_over)
    assert cargoes(later) == [("S1", "A", 1000), ("S2", "B", 500)]
    assert kept(later.case, waiting).plan["port_calls"]["end"].to_list() == [hour(25), hour(15)]


def test_a_ship_at_the_berth_is_not_pinned_if_a_new_order_might_supply_it_sooner(port):
    export = plant.typed(**BREAKDOWN | {"orders": f"{PORT['orders']} | c,B,100,,"})
    ships = roll_to(9, export, port).case.tables["ships"]

    assert ships.filter(ship_id="S2")["berth_id", "pinned_start"].row(0) == ("Q1", None)


def test_an_export_that_cannot_be_derived_is_invalid_input_while_a_ship_is_at_its_berth(tmp_path):
    settings = {"horizon_end": "h96", "period_minutes": 240, "method": "model2"}
    case = plant.frames(**PORT | {"settings": settings, "berths": "berth_id,tonnes_per_hour | Q1,30"})
    options = {"out": tmp_path, "solver": "highs"}
    phosplan.plan("lines", case, **options)

    with pytest.raises(phosplan.InvalidInput, match="peak"):
        phosplan.roll("lines", case, date=date(2027, 1, 5), settings={"objective": "peak"}, **options)
