"""A planner uploads an export, corrects it, matches its names, and plans from it, all through the board's routes."""

import io
import os
import time
from datetime import date

import openpyxl
import pytest

import phosplan
from phosplan.board.uploads import intake, store
from phosplan.tasks.stored_runs import latest_run, list_runs
from tests.support import boards
from tests.support.boards import RefusedRequestError
from tests.support.uploads import FILES, GERMAN_ORDERS, as_workbook, send, upload


def errors(visitor, upload_id):
    return [each for each in visitor.get(f"/imports/{upload_id}/review")["problems"] if each["severity"] == "error"]


def correct(visitor, upload_id, sheet, kind="set_cell", **more):
    return visitor.call("POST", f"/imports/{upload_id}/corrections", {"sheet": sheet, "kind": kind} | more)["row"]


def plan(visitor, upload_id, **options):
    """Plan from an upload, wait for the end, and return the outcome."""
    job = visitor.call("POST", f"/imports/{upload_id}/runs", {"time_limit": 10} | options)
    return wait(visitor, upload_id, job)


def wait(visitor, upload_id, job):
    while visitor.get(f"/api/jobs/{job['id']}")["status"] == "running":
        time.sleep(0.05)
    return visitor.get(f"/imports/{upload_id}/runs/last")


def changes(visitor, upload_id):
    tables = visitor.get(f"/imports/{upload_id}/changes")["tables"]
    return {each["table"]: each for each in tables if each["rows"]}


def accept_suggestions(visitor, upload_id):
    choices = {
        table["name"]: {
            "source": table["source"],
            "columns": {each["name"]: each["heading"] for each in table["columns"] if each["heading"]},
        }
        for table in visitor.get(f"/imports/{upload_id}/matches")["tables"]
        if not table["is_settled"]
    }
    visitor.call("PATCH", f"/imports/{upload_id}/matches", choices)
    return choices


def with_orders(*rows):
    return FILES | {"orders.csv": "\n".join(["order_id,product_id,quantity,earliest_end,latest_end", *rows, ""])}


def test_a_workbook_is_corrected_and_rolled_and_the_corrections_survive_a_restart(start, out):
    liner = boards.Visitor(start(), "liner", "lines")
    workbook = as_workbook(with_orders("a,A,4o,,", "b,B,40,,", "typo,B,-1,,"))
    sent = upload(liner, {"monday.xlsx": workbook})
    sheet, upload_id = "monday.xlsx [orders]", sent["id"]

    found = [(each["file"], each["cell"]) for each in sent["problems"] if each["severity"] == "error"]
    assert found == [(sheet, {"row": 2, "column": 2}), (sheet, {"row": 4, "column": 2})]
    with pytest.raises(RefusedRequestError, match="still has errors"):
        plan(liner, upload_id)

    correct(liner, upload_id, sheet, row=2, column=2, text=" 30 ")
    correct(liner, upload_id, sheet, "remove_row", row=4)
    added = correct(liner, upload_id, sheet, "add_row")
    for column, text in enumerate(["c", "A", "10"]):
        correct(liner, upload_id, sheet, row=added, column=column, text=text)

    liner = boards.Visitor(start(), "liner", "lines")
    assert errors(liner, upload_id) == []
    rows = liner.get(f"/imports/{upload_id}/cells", sheet=sheet)["rows"]
    assert [(each["row"], each["is_removed"], each["is_added"]) for each in rows[2:]] == [
        (4, True, False),
        (5, False, True),
    ]
    assert rows[0]["was"] == {"2": "4o"}
    assert [file.read_bytes() for file in out.glob(".uploads/lines/*/files/*")] == [workbook]
    assert (out / ".uploads").stat().st_mode & 0o077 == 0

    outcome = plan(liner, upload_id, roll_to="2027-01-04")
    latest = latest_run(out, "lines")
    assert (outcome["job"]["status"], outcome["run"]["id"]) == ("done", latest.id)
    assert latest.case.tables["orders"].select("order_id", "quantity").rows() == [("a", 30), ("b", 40), ("c", 10)]
    assert latest.case.settings["best_effort"] is True
    assert latest.outcome["notes"].startswith("Rolled forward")
    logged = [each["action"] for each in boards.Visitor(liner.client, "admin", "lines").get("/api/log")]
    assert {"upload", "correct upload", "roll"} <= set(logged)


def test_changes_are_against_the_last_export_and_not_what_a_roll_made_of_it(visit, out, tmp_path):
    for name, text in (first := with_orders("a,A,40,,", "b,B,40,,", "x,B,10,,")).items():
        (tmp_path / "case").mkdir(exist_ok=True)
        (tmp_path / "case" / name).write_text(text)
    phosplan.roll("lines", tmp_path / "case", out=out, date=date(2027, 1, 5), solver="highs", time_limit=10)
    assert "a" not in latest_run(out, "lines").case.tables["orders"]["order_id"]  # it is taken to be made
    liner = visit("liner", "lines")

    assert changes(liner, upload(liner, {"same.xlsx": as_workbook(first)})["id"]) == {}

    changed = changes(liner, upload(liner, with_orders("b,B,45,,", "a,A,40,,", "n,A,5,,"))["id"])
    assert [(row["kind"], row["was"], row["texts"]) for row in changed.pop("orders")["rows"]] == [
        ("new", ["n", "A", "5"], ["n", "A", "5"]),
        ("gone", ["x", "B", "10"], ["x", "B", "10"]),
        ("changed", ["b", "B", "40"], ["b", "B", "45"]),
    ]
    assert changed == {}


def test_a_roll_refuses_an_old_export_and_says_which_setting_mends_it(visit, out):
    liner, before = visit("liner", "lines"), latest_run(out, "lines").id
    upload_id = upload(liner, FILES)["id"]
    liner.call("PATCH", f"/imports/{upload_id}/settings", {"max_export_age_hours": "12"})

    outcome = plan(liner, upload_id, roll_to="2027-01-05")

    (refusal,) = [each for each in outcome["run"]["problems"] if each["severity"] == "error"]
    assert (outcome["job"]["status"], outcome["run"]["status"]) == ("failed", "invalid_input")
    assert (refusal["message"][:22], refusal["setting"]) == ("The export is 24 h old", "exported_at")
    assert latest_run(out, "lines").id == before


@pytest.mark.new_job_processes
def test_a_cancelled_run_publishes_nothing_and_only_one_runs_at_a_time(visit, out):
    liner, before = visit("liner", "lines"), list_runs(out)
    upload_id = upload(liner, FILES)["id"]
    job = liner.call("POST", f"/imports/{upload_id}/runs", {})
    with pytest.raises(RefusedRequestError, match="409 liner is planning"):
        visit("chain", "lines").call("POST", f"/imports/{upload_id}/runs", {})

    liner.call("DELETE", f"/api/jobs/{job['id']}")

    outcome = wait(liner, upload_id, job)
    assert (outcome["job"]["status"], outcome["run"], list_runs(out)) == ("cancelled", None, before)


def test_a_doubtful_decimal_mark_is_settled_by_a_setting(visit):
    liner = visit("liner", "lines")
    orders = "order_id;product_id;quantity;earliest_end;latest_end\na;A;1,250;;\n"
    upload_id = upload(liner, FILES | {"orders.csv": orders})["id"]
    assert [each["setting"] for each in errors(liner, upload_id)] == ["decimal_mark"]

    liner.call("PATCH", f"/imports/{upload_id}/settings", {"decimal_mark": "comma"})

    (row,) = [each for each in changes(liner, upload_id)["orders"]["rows"] if each["kind"] == "changed"]
    assert "1.25" in row["texts"]


def test_matches_are_suggested_kept_for_the_next_upload_and_forgotten(visit):
    liner = visit("liner", "lines")
    others = {name: text for name, text in FILES.items() if name != "orders.csv"} | {"Notizen.csv": "wer,was\nx,y\n"}
    upload_id = upload(liner, others | {"Auftraege_20270104.csv": GERMAN_ORDERS})["id"]
    assert [each["needs_match"] for each in errors(liner, upload_id)] == [True]

    assert accept_suggestions(liner, upload_id)["orders"]["columns"]["quantity"] == "Menge"

    assert liner.get(f"/imports/{upload_id}/review")["problems"] == []
    sent = upload(liner, others | {"Auftraege_20270111.csv": GERMAN_ORDERS.replace("30000", "viel")})
    assert [each["cell"] for each in sent["problems"]] == [{"row": 2, "column": 2}]
    correct(liner, sent["id"], "Auftraege_20270111.csv", row=2, column=2, text="25000")
    rows = changes(liner, sent["id"])["orders"]["rows"]
    assert rows[0]["texts"] == ["a", "A", "25", "2027-01-04 18:00"]  # in tonnes, and with the time of day

    liner.call("DELETE", "/imports/matches")
    assert liner.get("/imports")["matches"]["mapping"] == {}
    assert [each["message"] for each in errors(liner, sent["id"])] == ["This table is missing."]


def test_replacing_one_file_keeps_the_corrections_of_the_others(visit):
    liner = visit("liner", "lines")
    first = upload(liner, with_orders("a,A,x,,"))["id"]
    correct(liner, first, "orders.csv", row=2, column=2, text="40")
    correct(liner, first, "lines.csv", "add_row")

    second = upload(liner, {"lines.csv": FILES["lines.csv"]}, add_to=first)

    assert {each["label"]: each["corrections"] for each in second["sheets"] if each["corrections"]} == {"orders.csv": 1}
    with pytest.raises(RefusedRequestError, match="409 This upload was replaced"):
        correct(liner, first, "orders.csv", "add_row")
    with pytest.raises(RefusedRequestError, match="409 The upload was corrected"):
        liner.call("POST", f"/imports/{second['id']}/runs", {}, version="earlier")


def test_an_upload_can_name_nothing_on_the_server(visit, out, tmp_path):
    liner = visit("liner", "lines")
    mappings = {
        "source": f'source = "{tmp_path}"',
        "password_env": 'password_env = "SOME_VARIABLE"',
        "password_secret": 'password_secret = "some-secret"',
        "query": '[tables.orders]\nquery = "SELECT * FROM orders"',
        "suite": '[tables.orders]\nsuite = "../suite.json"',
    }
    for key, text in mappings.items():
        with pytest.raises(RefusedRequestError, match=f"422 Mapping.TOML has {key},"):
            upload(liner, FILES | {"Mapping.TOML": text})
    for name in ("../orders.csv", f"{tmp_path}/orders.csv", "a\\b.csv", "x" * 300 + ".csv", "erp.db", "erp.zip", ".."):
        assert send(liner, {name: "x"}).status_code == 422, name
    assert list(out.glob(".uploads/*/*/")) == []

    # `from` is only ever compared with the names of the uploaded files.
    (tmp_path / "orders.csv").write_text(FILES["orders.csv"])
    sent = upload(liner, FILES | {"mapping.toml": f'[tables.orders]\nfrom = "{tmp_path}/orders.csv"'})
    assert [each["message"] for each in errors(liner, sent["id"])] == ["This table is missing."]


def test_the_limits_hold_for_the_whole_upload_and_other_routes_keep_theirs(visit, out, monkeypatch):
    liner, megabytes = visit("liner", "lines"), "x" * 2_000_000
    assert send(liner, {f"{number}.csv": "x" for number in range(intake.MAX_UPLOAD_FILES + 1)}).status_code == 413
    assert send(liner, {"orders.csv": "x" * (intake.MAX_UPLOAD_BYTES + 2**20)}).status_code == 413
    assert list(out.glob(".uploads/*/*/")) == []

    upload_id = upload(liner, FILES | {"notes.txt": megabytes})["id"]
    assert liner.request("PATCH", f"/imports/{upload_id}/settings", {"timezone": megabytes}).status_code == 413
    monkeypatch.setattr(intake, "MAX_UPLOAD_BYTES", 3_000_000)
    assert send(liner, {"more.txt": megabytes}, add_to=upload_id).status_code == 413


def test_old_uploads_are_removed(tmp_path):
    uploads = store.UploadStore(tmp_path)

    def add():
        return uploads.start_upload("lines", "liner", {"orders.csv": io.BytesIO(b"x")}, is_example=False).id

    old, recent = add(), add()
    os.utime(tmp_path / ".uploads" / "lines" / old, (0, 0))
    assert {recent, add()} == {each.name for each in tmp_path.glob(".uploads/lines/*/")}
    for _ in range(store.KEPT_UPLOADS):
        add()
    assert len(list(tmp_path.glob(".uploads/lines/*/"))) == store.KEPT_UPLOADS


def test_every_route_needs_the_right_to_change_all_plants(visit):
    chain = visit("chain", "campaigns")
    paths = chain.get("/api/openapi.json")["paths"]
    routes = [(method, path) for path in paths if "/imports" in path for method in paths[path]]
    assert len(routes) > 15
    for name in ("viewer", "north", "liner"):
        visitor = visit(name, "campaigns")
        answers = {
            visitor.request(method, path.format(planner="campaigns", upload="0")).status_code for method, path in routes
        }
        assert answers == {403}, name
    assert chain.get("/imports")["upload"] is None


def test_the_example_can_be_downloaded_and_uploaded_and_never_replaces_a_plan(visit):
    chain = visit("chain", "mixers")
    blank = openpyxl.load_workbook(io.BytesIO(chain.request("GET", "/imports/template").content))
    assert [cell.value for cell in blank["orders"][2]] == [None] * blank["orders"].max_column

    assert (
        upload(chain, {"example.xlsx": chain.request("GET", "/imports/template", example=True).content})["errors"] == 0
    )
    with pytest.raises(RefusedRequestError, match="409 There is a plan"):
        chain.call("POST", "/imports/example")


def test_a_heading_that_is_chosen_by_hand_is_read_in_its_unit(visit):
    liner = visit("liner", "lines")
    orders = "Zzz,Yyy,Xxx (kg),Www,Vvv\nn,A,5000,7000,note\n"
    upload_id = upload(liner, FILES | {"orders.csv": orders})["id"]

    def quantity_from(heading, **units):
        columns = {"order_id": "Zzz", "product_id": "Yyy", "quantity": heading}
        choice = {"source": "orders.csv", "columns": columns, "units": units}
        liner.call("PATCH", f"/imports/{upload_id}/matches", {"orders": choice})
        return changes(liner, upload_id)["orders"]["rows"][0]["texts"][2]

    assert (quantity_from("Xxx (kg)"), quantity_from("Www"), quantity_from("Www", quantity="kg")) == ("5", "7000", "7")
    with pytest.raises(RefusedRequestError, match="422 Www cannot be given in h"):
        quantity_from("Www", quantity="h")


def test_saving_the_matches_settles_a_second_copy_of_a_table_and_an_unused_column(visit):
    liner = visit("liner", "lines")
    workbook = as_workbook(FILES | {"lines.csv": "line_id,line_type,colour\nL1,fast,red\nL2,slow,blue\n"})
    upload_id = upload(liner, {"week.xlsx": workbook, "orders.csv": with_orders("n,A,5,,")["orders.csv"]})["id"]

    assert {name: each["source"] for name, each in accept_suggestions(liner, upload_id).items()} == {
        "lines": "week.xlsx [lines]",
        "orders": "orders.csv",
    }
    assert liner.get(f"/imports/{upload_id}/review")["problems"] == []


def test_edits_are_carried_through_a_roll_and_a_run_without_best_effort_may_have_no_plan(visit, out):
    liner = visit("liner", "lines").begin()
    liner.change(kind="breakdown", resource="L2", start="2027-01-04 14:00", end="2027-01-04 15:00")
    liner.publish()
    upload_id = upload(liner, with_orders("a,A,40,,", "b,B,40,,2027-01-04 02:00"))["id"]
    options = liner.get(f"/imports/{upload_id}/runs/options")
    assert options == {"earliest": "2027-01-04", "suggested": "2027-01-04", "carried_edits": 1}

    refused = plan(liner, upload_id, best_effort=False)["run"]
    assert (refused["status"], refused["has_plan"]) == ("infeasible", False)

    assert plan(liner, upload_id, roll_to="2027-01-04")["run"]["late"] == 1
    assert latest_run(out, "lines").case.tables["maintenance"]["line_id"].to_list() == ["L2"]
