from datetime import date, timedelta

import polars as pl
import pytest

import phosplan
from phosplan.models.core.errors import SolverError
from phosplan.models.registry import get_planner
from phosplan.models.replanning.horizons import move_horizon
from phosplan.models.replanning.trials import TrialSolver
from phosplan.tasks.stored_runs import StoredRun
from tests.support import mine, network, plant, yard
from tests.support.cases import hour, listed

col = pl.col
MONDAY = date(2027, 1, 4)
WEEKS = [MONDAY + timedelta(weeks=week) for week in range(1, 5)]
QUICK = {"solver": "highs", "time_limit": 10}

# Five weeks in which each lot takes days, so that some lot or changeover is under way on most Mondays.
LINES = {
    "settings": {"horizon_end": "h840", "period_minutes": 240, "target_gap": 0.2},
    "changeovers": "line_type,from_product,to_product,hours,cost | fast,A,B,12,5 | fast,B,A,20,7",
    "orders": listed(
        plant.ORDERS, [(f"o{n}", "AB"[n % 2], 705 + 10 * n, f"h{100 * n}", f"h{100 * n + 200}") for n in range(7)]
    ),
    "consumption": "line_type,product_id,material_id,per_tonne | fast,A,acid,1 | fast,B,acid,2 | slow,A,acid,1.5",
    "inventory": "item_id,quantity,capacity | acid,3000, | A,0, | B,0,",
    "movements": listed(
        "item_id,time,quantity", [*(("acid", f"h{84 * n}", 900) for n in range(10)), ("A", "h20", -900)]
    ),
    "maintenance": "line_id,start,end | L1,h160,h176",
}
NETWORK = {
    "settings": {"horizon_end": "h840"},
    "orders": listed(network.ORDERS, [(f"o{n}", "FIN", 200 + 20 * n, f"h{90 + 84 * n}") for n in range(8)]),
    "inventory": "item_id,quantity | RAW,100",
    "movements": "item_id,time,quantity | RAW,h168,100 | RAW,h400,2000",
}
MINE = mine.WASHING | {
    "settings": "name,value | horizon_start,2027-01-04 | horizon_end,2027-02-10",
    "sites": f"{mine.SITES} | M,1,40,,,,30",
    "inventory": f"{mine.INVENTORY} | rich,200,50 | poor,100,0",
    "extraction": "ore_id,date,quantity | rich,2027-01-12,200 | rich,2027-01-25,200",
    "orders": listed(
        mine.ORDERS,
        [(f"o{n}", "P", 130, *[MONDAY + timedelta(days=8 + 7 * n)] * 2, None, None, None) for n in range(4)],
    ),
}


def roll(planner, case, out, day, **settings):
    result = phosplan.roll(planner, case, out=out, date=day, settings=settings, **QUICK)
    assert result.tables, result.message
    return StoredRun(result.folder)


def changes(run, *kinds):
    found = pl.read_parquet(run.folder / "changes.parquet")
    return dict(found.filter(col("change").is_in(kinds or ("moved", "new", "dropped")))["work_id", "change"].rows())


def weeks(planner, case, out):
    first = StoredRun(phosplan.plan(planner, case, out=out, **QUICK).folder)
    later = [roll(planner, case, out, day) for day in WEEKS]
    assert [run.outcome["follows"] for run in later] == [run.id for run in [first, *later[:-1]]]
    assert [changes(run) for run in later] == [{}] * 4
    return first, later


def test_four_weeks_of_lines_keep_the_plan_and_its_stocks(tmp_path):
    first, later = weeks("lines", plant.frames(**LINES), tmp_path)

    for day, run in zip(WEEKS, later, strict=True):
        assert run.case.settings["horizon_start"].date() == day
        both = run.plan["stocks"].join(first.plan["stocks"], on=["item_id", "time"])
        assert both.height >= 3 * 42
        assert both["quantity"].to_list() == pytest.approx(both["quantity_right"].to_list(), abs=1e-3)
    assert any(changes(run, "started") for run in later)
    assert later[-1].case.tables["orders"].height < 2


def test_four_weeks_of_campaigns_keep_the_plan_its_stocks_and_its_batch_numbers(tmp_path):
    first, later = weeks("campaigns", network.frames(**NETWORK), tmp_path)

    assert first.plan["shortages"].filter(kind="raw_material").height
    for run in later:
        both = run.plan["stocks"].join_asof(first.plan["stocks"], on="time", by="item_id", check_sortedness=False)
        assert both["quantity"].to_list() == pytest.approx(both["quantity_right"].fill_null(0).to_list(), abs=1e-3)
        assert run.plan["batches"].join(first.plan["batches"], on=run.plan["batches"].columns, how="anti").is_empty()
    assert any(run.case.tables["fixed_campaigns"].height for run in later)
    assert later[-1].plan["deliveries"]["order_id"].to_list() == ["o7"]


def test_four_weeks_of_blending_keep_the_plan_and_its_stocks(tmp_path):
    orders = MINE["orders"].replace("coproduct_of", "pinned_start").replace("2027-01-12,,", "2027-01-14,2027-01-07,")
    first, later = weeks("blending", mine.frames(**MINE | {"orders": orders}), tmp_path)

    assert later[0].case.tables["in_progress"].row(0, named=True)["blend_end"] == date(2027, 1, 11)
    for run in later:
        both = run.plan["stocks"].join(first.plan["stocks"], on=["ore_id", "date"])
        for name in ("primary_stock", "secondary_stock", "blended"):
            assert both[name].to_list() == pytest.approx(both[f"{name}_right"].to_list(), abs=2e-3)


def test_mixers_keep_their_last_product_and_what_is_loaded_drops_out(tmp_path):
    case = yard.frames(
        settings={"horizon_end": "h30", "period_minutes": 60}, orders=f"{yard.ORDERS} | A,P,15000 | B,Q,600"
    )
    phosplan.plan("mixers", case, out=tmp_path, **QUICK)
    run = roll("mixers", case, tmp_path, date(2027, 1, 5))

    assert run.case.tables["orders"]["truck_id", "quantity"].rows() == [("A", 1200)]
    assert (run.case.tables["mixers"]["current_product"].item(), changes(run)) == ("P", {})


@pytest.mark.parametrize(("frozen_hours", "turns"), [(0, ["A", "N", "B"]), (3, ["A", "B", "N"])])
def test_a_truck_at_its_mixer_stays_there_when_an_urgent_one_arrives(frozen_hours, turns, tmp_path):
    settings = {"horizon_end": "h30", "period_minutes": 60, "frozen_hours": frozen_hours}
    orders = f"{yard.ORDERS},arrival,priority | A,P,15600,,50 | B,P,600,h24,1"
    phosplan.plan("mixers", yard.frames(settings=settings, orders=orders), out=tmp_path, **QUICK)
    urgent = yard.frames(settings=settings, orders=f"{orders} | N,P,600,h24,1000")
    run = roll("mixers", urgent, tmp_path, date(2027, 1, 5))

    assert run.plan["schedule"]["truck_id"].to_list() == turns


def test_a_rerun_for_the_same_date_does_not_roll_twice(tmp_path):
    case = plant.frames(**LINES)
    phosplan.plan("lines", case, out=tmp_path, **QUICK)
    once, twice, earlier = (roll("lines", case, tmp_path, day) for day in (WEEKS[0], WEEKS[0], MONDAY))

    for again in (twice, earlier):
        assert again.case.settings == once.case.settings
        assert all(again.case.tables[name].equals(frame) for name, frame in once.case.tables.items())
        assert again.plan["schedule"].equals(once.plan["schedule"])


def test_actual_stocks_replace_the_carried_ones_once(tmp_path):
    phosplan.plan("lines", plant.frames(**LINES), out=tmp_path, **QUICK)
    still_open = LINES["orders"].replace(" | o0,A,705,h0,h200", "")
    stocks = "item_id,quantity,capacity | acid,7777, | A,5, | B,0,"
    counted = plant.frames(**LINES | {"inventory": stocks, "orders": still_open})
    actual, carried = (roll("lines", counted, tmp_path, day) for day in WEEKS[:2])

    assert actual.case.tables["inventory"]["quantity"].to_list() == [7777, 5, 0]
    level = actual.plan["stocks"].filter(item_id="acid", time=hour(336))["quantity"].item()
    assert carried.case.tables["inventory"].filter(item_id="acid")["quantity"].item() == pytest.approx(level)


def test_a_receipt_that_is_put_off_is_not_counted_twice(tmp_path):
    def export(time):
        return network.frames(
            settings={"horizon_end": "h400"}, orders=network.ORDERS, movements=f"item_id,time,quantity | RAW,{time},50"
        )

    phosplan.plan("campaigns", export("h10"), out=tmp_path)

    assert roll("campaigns", export("h200"), tmp_path, WEEKS[0]).plan["stocks"]["quantity"].to_list() == [1000, 1050]


DAYS = {"horizon_end": "h72"}
TWO = f"{plant.ORDERS},earliest_start | a,A,40,,,h24 | b,B,40,,,h24"


def second_day(tmp_path, orders, first=TWO, settings=None, **tables):
    """On the first day's plan, a runs from hour 24 to 28 and b from 29 to 33, both on L1."""
    phosplan.plan("lines", plant.frames(settings=DAYS, orders=first), out=tmp_path, **QUICK)
    case = plant.frames(settings=DAYS, orders=orders, **tables)
    return phosplan.roll("lines", case, out=tmp_path, date=date(2027, 1, 5), settings=settings, **QUICK)


def test_a_rush_order_moves_only_what_it_must(tmp_path):
    run = StoredRun(second_day(tmp_path, f"{TWO} | rush,B,20,,h26,").folder)

    assert changes(run) == {"a": "moved", "rush": "new"}


def test_the_frozen_zone_stays_put_and_its_conflict_can_be_repaired(tmp_path):
    result = second_day(tmp_path, f"{TWO} | rush,B,20,,h26,", settings={"frozen_hours": 2})
    offers = phosplan.explain("lines", out=tmp_path, solver="highs").repairs
    applied = phosplan.apply(result.run_id, offers.filter(kind="pin")["offer"].item(), out=tmp_path, **QUICK)

    assert result.status == "infeasible"
    assert offers.filter(kind="pin")["change"].item() == "Unpin order a from line L1 and Tue 5 Jan 00:00."
    assert changes(StoredRun(applied.folder)) == {"a": "moved", "rush": "new"}


def test_frozen_work_that_a_breakdown_hits_moves_with_an_alert(tmp_path):
    stop = "line_id,start,end | L1,h24,h25"
    result = second_day(tmp_path, TWO, settings={"frozen_hours": 24}, maintenance=stop)

    assert pl.read_parquet(result.folder / "changes.parquet")["work_id", "frozen"].rows() == [("a", True)]
    assert "a was in the frozen zone" in (result.folder / "report.html").read_text()


@pytest.mark.parametrize(("price", "moved"), [(None, {}), (30, {}), (20, {"a": "moved"})])
def test_work_moves_if_that_saves_more_than_its_price(price, moved, tmp_path):
    """a costs 64 on L2, where it was pinned, and 40 on L1."""
    orders = f"{plant.ORDERS},earliest_start,line_id | a,A,40,,,h24,"
    result = second_day(tmp_path, orders, first=f"{orders}L2", settings={"move_cost": price})

    assert (changes(StoredRun(result.folder)), result.objective) == (moved, 40 if moved else 64)


def test_a_solver_failure_costs_no_plan_that_was_found(tmp_path, monkeypatch):
    def crash(*_, **__):
        raise SolverError("The highs process ended.")

    monkeypatch.setattr(TrialSolver, "solve", crash)
    run = StoredRun(second_day(tmp_path / "kept", TWO, settings={"move_cost": 1}).folder)

    assert changes(run) == {}
    assert "stopped early: The highs process ended." in (run.folder / "run.json").read_text()
    with pytest.raises(phosplan.PhosplanError, match="The highs process ended"):
        second_day(tmp_path / "no plan yet", f"{TWO} | rush,B,20,,h26,")


def test_a_breakdown_delays_what_is_under_way(tmp_path):
    orders = f"{plant.ORDERS},earliest_start | b,B,95,,,h20"
    result = second_day(tmp_path, orders, first=orders, maintenance="line_id,start,end | L1,h25,h28")

    assert StoredRun(result.folder).case.tables["in_progress"].rows() == [("b", "L1", "B", hour(32.5), None, None)]


def test_a_split_order_keeps_its_lots_around_a_new_one(tmp_path):
    split = f"{plant.ORDERS},earliest_start,min_lot | a,A,60,,h30,h26,10"
    run = StoredRun(second_day(tmp_path, f"{split} | b,B,10,,,,", first=split).folder)

    assert (changes(run), run.plan["schedule"].height) == ({"b": "new"}, 3)


def test_a_new_and_a_cancelled_order_leave_the_other_campaigns_alone(tmp_path):
    first = phosplan.plan("campaigns", network.frames(**NETWORK), out=tmp_path)
    orders = NETWORK["orders"].replace("o7,FIN,340,h678", "new,FIN,40,h800")
    run = roll("campaigns", network.frames(**NETWORK | {"orders": orders}), tmp_path, WEEKS[0])
    for_it = set(first.tables["pegging"].filter(order_id="o7")["campaign_id"])

    assert {name for name, change in changes(run).items() if change != "new"} <= for_it
    times = run.plan["deliveries"].join(first.tables["deliveries"], on="order_id")
    assert times.height == 6
    assert times.filter(col("time") > col("time_right")).is_empty()
    assert run.plan["deliveries"].filter(order_id="new")["late_hours"].item() == 0
    assert get_planner("campaigns").check(run.case, run.plan).passed


def test_a_row_with_no_date_is_reported_and_not_lost(tmp_path):
    phosplan.plan("lines", plant.frames(), out=tmp_path, **QUICK)
    with pytest.raises(phosplan.InvalidInput, match="movements, row 1, column time: This is empty"):
        phosplan.roll("lines", plant.frames(movements="item_id,time,quantity | A,,5"), out=tmp_path, date=WEEKS[0])


def test_an_order_that_had_no_room_is_served_once_there_is(tmp_path):
    case = network.frames(orders=f"{network.ORDERS} | a,FIN,40,h190", maintenance=f"{network.STOPS} | F3,h0,h199")

    assert phosplan.plan("campaigns", case, out=tmp_path).tables["deliveries"]["time"].item() is None
    assert roll("campaigns", case, tmp_path, date(2027, 1, 7)).plan["deliveries"]["time"].item() > hour(199)


def test_stocks_of_an_export_from_before_the_roll_are_carried_on_from_then(tmp_path):
    def export(start, stock):
        tables = {
            "inventory": f"item_id,quantity,capacity | B,{stock},",
            "movements": "item_id,time,quantity | B,h40,-100",
        }
        orders = f"{plant.ORDERS},earliest_start | b,B,40,,,h30"
        return plant.frames(settings={"horizon_start": start, "horizon_end": "h96"}, orders=orders, **tables)

    phosplan.plan("lines", export("h0", 100), out=tmp_path, **QUICK)

    assert (
        roll("lines", export("h24", 101), tmp_path, date(2027, 1, 6)).case.tables["inventory"]["quantity"].item() == 41
    )


def test_a_line_stays_taken_by_a_changeover_that_has_begun(tmp_path):
    changeovers = "line_type,from_product,to_product,hours,cost | fast,A,B,20,5 | fast,B,A,20,7"
    running = "order_id,line_id,product_id,end | w,L1,A,h23"
    case = plant.frames(
        settings=DAYS, orders=f"{plant.ORDERS} | b,B,40,,", changeovers=changeovers, in_progress=running
    )
    phosplan.plan("lines", case, out=tmp_path, **QUICK)

    for _ in range(2):
        run = roll("lines", case, tmp_path, date(2027, 1, 5))
        assert (run.case.tables["maintenance"].rows(), changes(run)) == ([("L1", hour(24), hour(43))], {})


def test_a_finished_order_whose_date_moves_is_not_made_twice(tmp_path):
    assert second_day(tmp_path, f"{plant.ORDERS} | b,B,40,,h70", first=f"{plant.ORDERS} | b,B,40,,h60").objective == 0


def test_a_clock_change_never_starts_the_horizon_before_the_export():
    def starting(start):
        return plant.typed(
            settings={
                "horizon_start": start,
                "horizon_end": "2027-05-01",
                "timezone": "Europe/Paris",
                "period_minutes": 240,
            }
        )

    moved = move_horizon(starting("2027-03-28 22:00"), date(2027, 3, 29), starting("2027-03-21 23:00"))
    assert f"{moved.settings['horizon_start']:%d %H}" == "28 23"
