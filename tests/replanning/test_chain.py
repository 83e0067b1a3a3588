"""The mine's order A gives 50 t of acid. Orders x and y take 20 t each, and the plant has 20 t of its own."""

from datetime import UTC, date

import polars as pl
import pytest

import phosplan
from phosplan.board.attention.supply import list_risks
from phosplan.models.replanning.mine_to_ship import CHAIN, explain_risks
from phosplan.tasks.stored_runs import StoredRun
from tests.support import mine, plant
from tests.support.cases import hour
from tests.support.port import CARGOES, SHIPS


def deliver(out, day):
    settings = {"horizon_start": "2027-01-04", "horizon_end": "2027-01-09"}
    phosplan.plan("blending", mine.frames(orders=f"{mine.ORDERS} | A,P,100,{day},{day},,,"), settings=settings, out=out)


def plan_lines(out, **changes):
    result = phosplan.plan("lines", plant.frames(**plant.SUPPLIED_BY_THE_MINE | changes), out=out, solver="highs")
    return result, pl.read_parquet(result.folder / "chain.parquet")


def test_a_delivery_becomes_a_receipt_that_orders_wait_for(tmp_path):
    deliver(tmp_path, "d4")
    result, chain = plan_lines(tmp_path)

    assert result.tables["schedule"]["order_id", "start"].rows() == [("x", hour(0)), ("y", hour(30))]
    assert chain.drop("run_id").rows() == [
        ("A", "P", date(2027, 1, 4), "acid", hour(30), 50, "y", 20, hour(30), 0, False, None)
    ]
    assert "Mine to ship" in (result.folder / "report.html").read_text()


@pytest.mark.parametrize(("day", "status", "slack"), [("d5", "optimal", -24), ("d7", "infeasible", -72)])
def test_a_late_delivery_names_the_orders_that_it_puts_at_risk(day, status, slack, tmp_path):
    deliver(tmp_path, "d4")
    plan_lines(tmp_path)
    deliver(tmp_path, day)
    result, chain = plan_lines(tmp_path)

    assert (result.status, chain.filter("at_risk")["order_id", "tonnes", "slack_hours"].rows()) == (
        status,
        [("y", 20, slack)],
    )
    assert "too late for these as planned: y." in (result.folder / "report.html").read_text()


def test_with_no_plan_at_all_the_risk_is_still_named(tmp_path):
    deliver(tmp_path, "d7")

    assert plan_lines(tmp_path)[1].filter("at_risk")["order_id"].to_list() == ["y"]


def test_a_receipt_outlasts_the_order_that_gave_it(tmp_path):
    deliver(tmp_path, "d4")
    plan_lines(tmp_path)
    case = mine.frames(orders=f"{mine.ORDERS} | A,P,100,d4,d4,,,")
    for day in (5, 6):
        assert phosplan.roll("blending", case, out=tmp_path, date=date(2027, 1, day)).tables["schedule"].is_empty()
        rolled = StoredRun(
            phosplan.roll(
                "lines", plant.frames(**plant.SUPPLIED_BY_THE_MINE), out=tmp_path, date=date(2027, 1, day)
            ).folder
        )
        assert rolled.plan["stocks"]["quantity"][-1] == pytest.approx(30)


def test_a_conversion_of_an_unknown_product_is_an_error(tmp_path):
    deliver(tmp_path, "d4")
    with pytest.raises(phosplan.InvalidInput, match="no product Q"):
        plan_lines(tmp_path, conversions=plant.SUPPLIED_BY_THE_MINE["conversions"].replace("P,", "Q,"))


# Order y is made from hour 30 at North, and S1 takes it. S2 comes next at the one berth, with a cargo that is in stock.
PORT = {
    "settings": {"horizon_end": "h120", "method": "model2"},
    "lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,South",
    "orders": f"{plant.ORDERS} | x,B,10,,h10 | y,B,10,,",
    "inventory": "item_id,quantity,capacity,plant_id | acid,20,,North | acid,99,,South | A,10,,North",
    "conversions": "product_id,material_id,yield,lag_hours,plant_id | P,acid,0.5,6,North",
    "berths": "berth_id,tonnes_per_hour,plant_id | Q1,10,North",
    "ships": f"{SHIPS} | S1,h20,15,100 | S2,h40,2,10",
    "cargoes": f"{CARGOES} | S1,B,20 | S2,A,10",
}
ESTIMATES = ["ship_id", "ore_order_id", "order_id", "estimated_delay_hours", "estimated_demurrage"]


def test_a_late_delivery_is_traced_to_the_ships_and_their_demurrage(tmp_path):
    deliver(tmp_path, "d4")
    first, chain = plan_lines(tmp_path, **PORT)
    assert chain["plant_id", "order_id"].rows() == [("North", "y")]
    assert first.tables["chain_cargoes"]["order_id", "ship_id", "tonnes"].rows() == [("y", "S1", 10)]
    assert (first.tables["ship_delays"].height, list(list_risks(tmp_path, ["lines"]))) == (0, [])

    deliver(tmp_path, "d5")
    assert [entry.title for entry in list_risks(tmp_path, ["lines"])][1:] == [
        "Ship S1 would leave about 24 h later, for about 2,000 more in demurrage",
        "Ship S2 would leave about 15 h later, for about 140 more in demurrage",
    ]

    result, _ = plan_lines(tmp_path, **PORT)
    delays = result.tables["ship_delays"]
    assert delays[ESTIMATES].rows() == [("S1", "A", "y", 24, 2000), ("S2", "A", "y", 15, 140)]
    # The new plan lets S2 go first.
    assert delays["replanned_end", "replanned_demurrage"].rows() == [(hour(55), 2000), (hour(41), 0)]
    assert "Ore order A holds up order y. This is an estimate" in (result.folder / "report.html").read_text()

    deliver(tmp_path, "d8")
    assert "S1 would leave only after the horizon, for at least" in list(list_risks(tmp_path, ["lines"]))[1].title


def test_a_late_delivery_to_one_plant_is_not_blamed_for_a_lack_at_another():
    def receipt(ore_order, plant_id, at):
        ore = {"ore_order_id": ore_order, "ore_product_id": ore_order, "delivered": date(2027, 1, 4)}
        return ore | {"material_id": "acid", "received": hour(at), "received_tonnes": 50.0, "plant_id": plant_id}

    planned = CHAIN.frame([receipt("A", "North", 30), receipt("B", "South", 31)])
    current = CHAIN.frame([receipt("A", "North", 54), receipt("B", "South", 55)])
    lack = {"order_id": "y", "tonnes": 20.0, "needed": hour(32), "at_risk": True}

    (risk,) = explain_risks(CHAIN.frame([receipt("A", "North", 54) | lack]), planned, current, UTC)

    assert risk.ore_order == "A"
