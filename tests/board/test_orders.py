"""The list of orders, and the changes of orders, stops and stocks."""

from datetime import date

import pytest

import phosplan
from phosplan.tasks.stored_runs import latest_run
from tests.support import boards, plant
from tests.support.boards import RefusedRequestError
from tests.support.cases import hour

QUICK = {"solver": "highs", "time_limit": 10}


@pytest.fixture(autouse=True)
def _patient_fitting(monkeypatch):
    """These cases are solved long before the limit, which must not decide a test on a busy machine."""
    monkeypatch.setattr("phosplan.tasks.replanning.fitting._FITTING_SECONDS", 40)


def orders(visitor):
    return {each["order_id"]: each for each in visitor.get("/orders")}


def statuses(visitor):
    return {name: each["status"] for name, each in orders(visitor).items()}


def table(visitor, name):
    return next(each for each in visitor.get("/tables") if each["name"] == name)


def add(visitor, order, due, **quantities):
    products = [{"product": name, "quantity": quantity} for name, quantity in quantities.items()]
    return visitor.change(kind="add_order", order=order, products=products, due=due)["words"]


def test_an_order_is_listed_with_its_status_and_slack(visit):
    b = orders(visit("chain", "lines"))["b"]

    assert (b["status"], b["product"], b["quantity"], b["priority"], b["late_hours"]) == ("on_time", "B", 40, 1, 0)
    assert b["due"] == b["date"] == hour(12).timestamp() * 1000
    assert b["slack_hours"] == (b["due"] - b["end"]) / 3_600_000
    assert orders(visit("viewer", "lines"))["b"]["quantity"] is None


@pytest.mark.parametrize(
    ("planner", "plants", "due", "products"),
    [
        ("lines", (), "2027-01-04T16:00", {"A": 20}),
        ("blending", (), "2027-01-06", {"P": 50}),
        ("mixers", (), "2027-01-04T00:20", {"P": 50, "Q": 50}),
        ("campaigns", ("North", "South"), "2027-01-11T00:00", {"FIN": 20}),
    ],
)
def test_an_order_is_added_split_and_dropped_in_a_draft_that_stays_usable(visit, out, planner, plants, due, products):
    chain, product = visit("chain", planner).begin(*plants), next(iter(products))
    before = statuses(chain)

    assert "re-optimise" not in add(chain, "new", due, **products)
    chain.change(kind="split_order", order="new", new_order="part", product=product, quantity=5)
    assert statuses(chain) == before | {"new": "on_time", "part": "on_time"}
    assert orders(chain)["new"]["quantity"] == sum(products.values()) - 5

    chain.change(kind="drop_order", order=(first := min(before)))
    chain.publish()
    assert statuses(chain) == before | {"new": "on_time", "part": "on_time", first: "dropped"}
    assert first not in latest_run(out, planner).case.tables["orders"][:, 0]


def test_changes_of_orders_and_stops_are_carried_through_a_roll(visit, out):
    liner = visit("liner", "lines").begin()
    liner.change(kind="change_order", order="b", due="2027-01-04T04:00", priority=3)
    liner.change(kind="drop_order", order="a")
    stop = {"line_id": "L2", "start": "2027-01-04T08:00", "end": "2027-01-04T09:00"}
    liner.change(kind="row", table="maintenance", values=stop)
    liner.publish()
    assert (
        "Order a (40 t of A) is dropped from the plan." in (latest_run(out, "lines").folder / "report.html").read_text()
    )
    phosplan.roll("lines", boards.CASES["lines"], date=date(2027, 1, 4), out=out, **QUICK)

    b = orders(liner)["b"]
    assert statuses(liner) == {"b": "on_time", "a": "dropped"}
    assert (b["end"], b["priority"]) == (hour(4).timestamp() * 1000, 3)
    assert [row["values"]["line_id"] for row in table(liner, "maintenance")["rows"]] == ["L2"]


@pytest.mark.parametrize(
    ("planner", "due", "products"),
    [
        ("lines", "2027-01-04T10:00", {"B": 90}),
        ("blending", "2027-01-02", {"P": 9000}),
        ("mixers", "2027-01-04", {"P": 9000}),
    ],
)
def test_an_order_that_does_not_fit_says_so_and_the_draft_can_still_be_shown(visit, planner, due, products):
    chain = visit("chain", planner).begin()

    assert add(chain, "big", due, **products).endswith("re-optimise the draft")
    assert statuses(chain)["big"] == "unserved"
    assert chain.get("/chart", plant="")["bars"]


def test_a_shipment_follows_its_order(visit, out):
    stocks = {"inventory": "item_id,quantity,capacity | B,0,", "movements": "item_id,time,quantity | B,h12,-40"}
    phosplan.plan("lines", plant.frames(orders=f"{plant.ORDERS} | b,B,40,,h12", **stocks), out=out, **QUICK)
    liner = visit("liner", "lines").begin()

    def shipments():
        rows = [row["values"] for row in table(liner, "movements")["rows"]]
        return sorted(((row["time"] / 1000 - hour(0).timestamp()) / 3600, row["quantity"]) for row in rows)

    liner.change(kind="split_order", order="b", new_order="c", quantity=10, due="2027-01-04T15:00")
    assert shipments() == [(12, -30), (15, -10)]
    liner.change(kind="change_order", order="b", due="2027-01-04T10:00")
    liner.change(kind="drop_order", order="c")
    assert shipments() == [(10, -30)]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"kind": "drop_order", "order": "x"}, "There is no order x"),
        ({"kind": "change_order", "order": "b", "due": "soon"}, "soon"),
        ({"kind": "change_order", "order": "b", "earliest": "2027-01-04T14:00"}, "Latest end"),
        ({"kind": "split_order", "order": "a", "new_order": "b", "quantity": 1}, "b is taken"),
        ({"kind": "split_order", "order": "a", "new_order": "c", "quantity": 40}, "only 40"),
        ({"kind": "add_order", "order": "c", "products": [{"product": "Z", "quantity": 1}], "due": ""}, "no product Z"),
        ({"kind": "row", "table": "orders", "values": {}}, "not edited here"),
        ({"kind": "row", "table": "maintenance", "values": {"line_id": "L1"}}, "start is missing"),
        ({"kind": "row", "table": "maintenance", "row": "gone", "values": None}, "changed meanwhile"),
        ({"kind": "row", "table": "inventory", "values": {"item_id": "A", "quantity": "-5"}}, "negative"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused_with_its_reason(visit, change, reason):
    with pytest.raises(RefusedRequestError, match=f"422 .*{reason}"):
        visit("liner", "lines").begin().change(**change)


def test_an_order_that_has_begun_cannot_be_dropped(start):
    liner = boards.Visitor(start(clock=hour(15)), "liner", "lines").begin()

    with pytest.raises(RefusedRequestError, match="has begun"):
        liner.change(kind="drop_order", order="b")


def test_a_plant_edits_only_its_own_stops_stocks_and_orders(visit):
    north, south = visit("north", "campaigns").begin("North"), visit("south", "campaigns").begin("South")
    stop = {"facility_id": "F1", "start": "2027-01-04T01:00", "end": "2027-01-04T02:00"}
    north.change(kind="row", table="maintenance", values=stop)
    north.publish()

    assert table(south, "maintenance")["rows"] == []
    assert table(south, "maintenance")["columns"][0]["choices"] == {"F3": ["South"], "F4": ["South"]}
    north.begin("North")
    for refused in (
        lambda: south.change(kind="row", table="maintenance", values=stop),
        lambda: north.change(kind="row", table="inventory", values={"item_id": "FIN", "quantity": 5}),
        lambda: north.change(kind="drop_order", order="a"),
        lambda: visit("viewer", "campaigns").change(kind="drop_order", order="a"),
        lambda: visit("viewer", "lines").get("/tables"),
    ):
        with pytest.raises(RefusedRequestError, match="403"):
            refused()


def test_a_stock_that_is_edited_serves_an_order_at_once(visit):
    south = visit("south", "campaigns").begin("South")
    south.change(kind="change_order", order="a", due="2027-01-05T00:00")
    assert statuses(south) == {"a": "late"}

    south.change(kind="row", table="inventory", values={"item_id": "FIN", "quantity": 40})
    assert statuses(south) == {"a": "on_time"}
    stock = next(row for row in table(south, "inventory")["rows"] if row["values"]["item_id"] == "FIN")
    south.change(kind="row", table="inventory", row=stock["id"], values={"quantity": "1"})
    south.publish()
    assert statuses(south) == {"a": "late"}


def test_a_split_order_follows_the_quantity_of_each_later_export(visit, out):
    liner = visit("liner", "lines").begin()
    liner.change(kind="split_order", order="b", new_order="c", quantity=10)
    liner.publish()

    for tonnes in (50, 20):
        export = plant.frames(orders=f"{plant.ORDERS} | a,A,40,, | b,B,{tonnes},,h12")
        phosplan.roll("lines", export, date=date(2027, 1, 4), out=out, **QUICK)
        assert {name: each["quantity"] for name, each in orders(liner).items()} == {"a": 40, "b": tonnes - 10, "c": 10}
    assert "c has 10 of that" in (latest_run(out, "lines").folder / "report.html").read_text()
