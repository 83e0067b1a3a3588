"""Tests what the board says needs attention, and that a user with no plants reads no costs."""

import json
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

import phosplan
from phosplan.board.app import BoardOptions, create_app
from phosplan.board.redaction import without_costs
from phosplan.board.rights import Role, User
from phosplan.models.registry import PLANNERS
from phosplan.tasks.schedule_status import ScheduleStatus, write_schedule_status
from tests.support import boards, mine, network, plant
from tests.support.boards import Visitor

STORED = Path(__file__).parents[1] / "stored" / "version-1.tar.xz"
BEST_EFFORT = {"best_effort": "true"}


def plan(planner, case, out, **options):
    return phosplan.plan(planner, case, out=out, solver="highs", time_limit=10, **options)


def entries(visitor, kind=None):
    return [each for each in visitor.get("/api/attention")["entries"] if kind in (None, each["kind"])]


def kinds(visitor):
    return [each["kind"] for each in entries(visitor)]


def links(entry):
    return [(each["planner"], each["page"], each["query"]) for each in entry["links"]]


def publish_a_pin(liner):
    liner.begin().change(kind="pin", work=next(iter(liner.get("/chart", plant="")["work"])))
    return liner.publish()


def test_health_needs_no_login_and_attention_does(start):
    client = start()

    assert client.get("/api/health").json() == {"status": "ok"}
    assert client.get("/api/attention").status_code == 401


def test_each_user_hears_only_of_their_own_planners(visit):
    answers = {name: visit(name, "lines").get("/api/attention") for name in ("admin", "liner", "north", "viewer")}

    assert {name: [each["name"] for each in answer["planners"]] for name, answer in answers.items()} == {
        "admin": list(PLANNERS),
        "liner": ["lines"],
        "north": ["campaigns"],
        "viewer": [],
    }
    assert answers["admin"]["entries"] == []


def test_a_failed_run_stays_listed_until_an_export_is_planned(visit, out):
    liner, north = visit("liner", "lines"), visit("north", "campaigns")
    failed = plan("lines", plant.frames(orders=f"{plant.ORDERS} | a,A,40,,h2"), out)
    (entry,) = entries(liner)

    assert (entry["kind"], entry["run"], links(entry)[0]) == ("failed_run", failed.run_id, ("lines", "repairs", {}))
    assert entries(north) == []
    publish_a_pin(liner)
    assert entries(liner) == [entry]
    with pytest.raises(phosplan.InvalidInput):
        plan("lines", plant.frames(orders=f"{plant.ORDERS} | a,A,lots,,"), out)
    assert [each["title"] for each in entries(liner)] == ["The newest export has errors, so it is not planned"]
    plan("lines", plant.frames(), out)
    assert [each["title"] for each in entries(liner)] == [
        "Changes that were made in phosplan and are not in this run: 1."
    ]


def test_late_orders_and_stock_breaches_lead_to_their_pages_and_count_against_the_last_plan(visit, out):
    case = plant.frames(
        orders=f"{plant.ORDERS} | a,A,40,,h2 | b,B,4000,,h10",
        inventory="item_id,quantity,capacity | A,0,",
        movements="item_id,time,quantity | A,h1,-90",
    )
    plan("lines", case, out, settings=BEST_EFFORT)
    answer = visit("liner", "lines").get("/api/attention")
    unserved, late, stock = answer["entries"]

    assert (unserved["title"], links(unserved)) == (
        "Order b (4,000 t) is unserved",
        [("lines", "orders", {"order": "b"})],
    )
    assert late["title"].startswith("Order a (40 t) is 2 h late")
    assert late["text"]
    assert links(stock) == [("lines", "plan", {"item": "A"})]
    figures = {each["label"]: (each["before"], each["value"]) for each in answer["planners"][0]["figures"]}
    assert (figures["Orders on time"], figures["Late"], figures["Unserved"]) == ((2, 0), (0, 1), (0, 1))


def test_a_plant_hears_of_the_orders_and_stocks_that_it_has_a_part_in(visit, out):
    orders = f"{network.ORDERS} | mid,MID,10,h1 | fin,FIN,40,h2"
    plan("campaigns", network.frames(orders=orders, inventory="item_id,quantity | RAW,1"), out)
    north, south = (entries(visit(name, "campaigns")) for name in ("north", "south"))

    assert sorted((each["kind"], each["order"]) for each in north) == [
        ("late", "fin"),
        ("late", "mid"),
        ("stock", None),
    ]
    assert [(each["kind"], each["order"]) for each in south] == [("late", "fin")]
    assert not any(name in json.dumps(south) for name in ("F1", "F2", "mid-1"))


def test_hundreds_of_late_orders_are_counted_and_the_first_are_listed(visit, out):
    orders = " | ".join([network.ORDERS, *(f"o{number},FIN,0.1,h1" for number in range(250))])
    plan("campaigns", network.frames(orders=orders), out)
    answer = visit("south", "campaigns").get("/api/attention")

    assert (answer["count"], answer["planners"][0]["counts"], len(answer["entries"])) == (250, {"late": 250}, 100)


def test_a_stale_export_and_a_rolls_assumptions_outlast_a_change_on_the_board(visit, out):
    case = plant.frames(settings={"horizon_end": "h200"}, orders=f"{plant.ORDERS} | a,A,40,,h10 | b,B,40,h100,")
    plan("lines", case, out)
    phosplan.roll("lines", case, out=out, date=date(2027, 1, 6), solver="highs")
    liner = visit("liner", "lines")
    before = entries(liner)

    assert [each["title"][:26] for each in before] == [
        "The export is 48 h old: it",
        "The export is unchanged si",
        "The export does not say wh",
        "It is only an assumption t",
    ]
    assert kinds(liner) == ["stale_export"] * 2 + ["assumption"] * 2
    publish_a_pin(liner)
    assert entries(liner) == before


def test_a_plan_is_overdue_after_a_week_or_after_the_rhythm_of_its_planner(start, out):
    def titles(month, day):
        client = start(clock=datetime(2027, month, day, tzinfo=UTC))
        return [each["title"] for each in entries(Visitor(client, "liner", "lines"), "overdue_run")]

    def publish(hour):
        plan("lines", plant.frames(settings={"horizon_start": f"h{hour}", "horizon_end": "h500"}), out)

    publish(0)
    assert [titles(1, 11), titles(1, 12), titles(2, 1)] == [[], ["The next plan is overdue"], ["The plan has run out"]]
    for hour in (24, 48, 72):
        publish(hour)
    assert [titles(1, 8), titles(1, 9)] == [[], ["The next plan is overdue"]]


def test_a_scheduled_run_that_crashed_or_was_missed_is_listed_until_a_newer_run(start, out):
    def titles(state, *, has_crashed=False, last=0, following=24):
        due = [now + timedelta(hours=hours) for hours in (last, following)]
        write_schedule_status(out, [ScheduleStatus("weekly/monday", ["lines"], due[0], state, has_crashed, due[1])])
        return [each["title"] for each in entries(admin, "overdue_run")]

    now = datetime.now(UTC)
    admin = Visitor(start(clock=now + timedelta(hours=2)), "admin", "lines")
    others = titles("COMPLETED")
    crashed, missed = (sorted([*others, f"The scheduled run {what}"]) for what in ("crashed", "was missed"))

    assert titles("RUNNING", last=1.5) == others
    assert sorted(titles("SCHEDULED")) == sorted(titles("COMPLETED", last=-24, following=0)) == missed
    assert sorted(titles("RUNNING", has_crashed=True)) == sorted(titles("CRASHED", has_crashed=True)) == crashed
    plan("lines", plant.frames(), out)
    assert "The scheduled run crashed" not in titles("CRASHED", has_crashed=True)


@pytest.mark.parametrize("file", ["runs.parquet", "run.json", "order_status.parquet", "inputs.duckdb", None])
def test_a_damaged_plan_is_listed_and_hides_nothing_else(file, start, out):
    folder = (out / "latest" / "lines").resolve()
    (folder / file).write_text("damaged") if file else shutil.rmtree(folder)
    admin = Visitor(start(), "admin", "lines")
    answer = admin.get("/api/attention")

    assert [(each["kind"], each["planners"]) for each in answer["entries"] if each["run"] == folder.name] == [
        ("unreadable", ["lines"])
    ]
    assert [each["name"] for each in answer["planners"] if not each["figures"]] == ["lines"]
    assert str(out) not in json.dumps(answer)
    assert len(admin.get("/runs")) == bool(file)


def test_a_newer_run_that_cannot_be_read_is_listed(visit, out):
    (out / "runs" / "lines" / "29990101T000000Z-abcdef").mkdir()
    liner = visit("liner", "lines")

    assert kinds(liner) == ["unreadable"]
    assert [run["status"] for run in liner.get("/runs")] == ["unreadable", "optimal"]


def test_the_runs_of_the_release_are_examined_without_their_order_status(tmp_path):
    shutil.unpack_archive(STORED, tmp_path, filter="data")
    boards.add_users(tmp_path, users=boards.USERS[-1:])
    app = create_app(BoardOptions(tmp_path, clock=datetime(2027, 1, 1, tzinfo=UTC), local=True))
    with TestClient(app, base_url="http://127.0.0.1") as client:
        answer = Visitor(client, "admin", "lines").get("/api/attention")

    assert not list(tmp_path.glob("runs/*/*/order_status.parquet"))
    assert "unreadable" not in [each["kind"] for each in answer["entries"]]
    assert all(state["figures"][1]["value"] + state["figures"][2]["value"] > 0 for state in answer["planners"])


def test_both_ends_see_at_once_what_a_change_at_the_mine_puts_at_risk(visit, out):
    def deliver(order):
        settings = {"horizon_start": "2027-01-04", "horizon_end": "2027-01-09"}
        plan("blending", mine.frames(orders=f"{mine.ORDERS} | {order},,,"), out, settings=settings)

    def move_on_the_board(day):
        miner.begin().change(kind="move", work="A", start=day)
        miner.publish()

    def risks(visitor):
        return [(each["order"], each["text"]) for each in entries(visitor, "at_risk")]

    boards.add_users(out, users=[User("miner", Role.plant_planner, ["blending"])])
    miner, liner = visit("miner", "blending"), visit("liner", "lines")
    deliver("A,P,100,d4,d7")
    move_on_the_board("2027-01-04")
    plan("lines", plant.frames(**plant.SUPPLIED_BY_THE_MINE), out)
    assert entries(miner) == entries(liner) == []
    move_on_the_board("2027-01-07")

    short = "It runs short on Tue 5 Jan 06:00. Ore order A"
    later = f"{short} now arrives on Fri 8 Jan 06:00, and was expected on Tue 5 Jan 06:00."
    assert risks(miner) == risks(liner) == [("y", later)]
    assert [links(entries(each)[0]) for each in (miner, liner)] == [
        [("blending", "plan", {"order": "A"})],
        [("lines", "plan", {"order": "y"})],
    ]
    assert [row["at_risk"] for row in liner.get("/trace", order="y")["chain"]] == [True]
    assert entries(visit("north", "lines")) == []
    deliver("A,P,10,d4,d4")
    assert risks(liner) == [("y", f"{short} now gives 5 t, and 50 t were expected.")]
    deliver("B,P,0,d4,d4")
    assert risks(liner) == [("y", f"{short} is no longer delivered in the mine's plan.")]
    deliver("A,P,100,d5,d5")
    assert len(risks(liner)) == 1
    plan("lines", plant.frames(**plant.SUPPLIED_BY_THE_MINE), out)
    assert risks(miner) == []


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_user_with_no_plants_gets_null_for_every_cost(planner, visit):
    def costs(visitor):
        run = visitor.get()["run"]
        figures = visitor.get("/comparison", one=run, other=run)["figures"]
        priced = (each for each in figures if "cost" in each["label"].lower())
        return [visitor.get()["cost"], visitor.get("/runs")[0]["objective"], *(each["one"] for each in priced)]

    hidden, shown = costs(visit("viewer", planner)), costs(visit("chain", planner))

    assert None not in shown
    assert hidden == [None] * len(shown)


def test_a_sentence_with_a_cost_is_left_out():
    text = "Order 7 is late. It would cost more than its unserved_cost of 1,200.50. Alone it could be met."

    assert without_costs(text) == "Order 7 is late. Alone it could be met."
