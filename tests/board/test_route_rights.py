"""Calls every route of the board in every role, for the plant North of the network."""

import io
import re
import zipfile

import pytest

from tests.support import boards, uploads
from tests.support.boards import Visitor

EVERYONE = {user.name for user in boards.USERS}
NETWORK_USERS = {"chain", "admin"}  # they plan all its plants
NORTH_USERS = NETWORK_USERS | {"north"}
EDITORS = NORTH_USERS | {"south"}
PLAN = "/api/plans/{planner}"
UPLOAD, SCENARIO = f"{PLAN}/imports/{{upload}}", f"{PLAN}/scenarios/{{scenario}}"
MOVE = {"kind": "move", "work": "C0001", "start": "2027-01-07 00:00"}
# These name a run that is not the newest, so that no job starts.
OUTDATED = {"run": "earlier"}
POSSIBLE = {"order_id": "p", "product_id": "FIN", "quantity": 1, "margin": 1}
# For each route: the users who may call it, a query, and a body.
ROUTES = {
    ("GET", "/api/session"): (EVERYONE, {}, None),
    ("GET", "/api/planners"): (EVERYONE, {}, None),
    ("GET", "/api/status"): (EVERYONE, {}, None),
    ("GET", "/api/log"): ({"admin"}, {}, None),
    ("DELETE", "/api/tokens/{plant}"): ({"admin"}, {}, None),
    ("GET", "/api/keys"): (EVERYONE, {}, None),
    ("POST", "/api/keys"): (EVERYONE, {}, {"label": "Script"}),
    ("DELETE", "/api/keys/{key}"): (EVERYONE, {}, None),
    ("GET", PLAN): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/chart"): (NORTH_USERS, {"plant": "North"}, None),
    ("GET", f"{PLAN}/matrices"): (NORTH_USERS, {"plant": "North"}, None),
    ("GET", f"{PLAN}/stock"): (EVERYONE, {"item": "MID"}, None),
    ("GET", f"{PLAN}/trace"): (EVERYONE, {"work": "C0001"}, None),
    ("GET", f"{PLAN}/news"): (EVERYONE, {"since": "{run}"}, None),
    ("GET", f"{PLAN}/runs"): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/runs/{{run}}/problems"): (EDITORS, {}, None),
    ("GET", f"{PLAN}/comparison"): (EVERYONE, {"one": "{run}", "other": "{latest}"}, None),
    ("POST", f"{PLAN}/promise"): (EDITORS, {}, {"product": "FIN", "quantity": 10, "due": "2027-01-10"}),
    ("PUT", f"{PLAN}/draft"): (NORTH_USERS, {}, {"plants": ["North"]}),
    ("POST", f"{PLAN}/draft/changes"): (EDITORS, {}, MOVE),
    ("DELETE", f"{PLAN}/draft/changes"): (EDITORS, {}, None),
    ("POST", f"{PLAN}/draft/publication"): (EDITORS, {}, None),
    ("POST", f"{PLAN}/draft/job"): (EDITORS, {}, {}),
    ("GET", f"{PLAN}/draft/job"): (EDITORS, {}, None),
    ("DELETE", f"{PLAN}/draft/job"): (EDITORS, {}, None),
    ("GET", "/api/attention"): (EVERYONE, {}, None),
    ("GET", "/api/jobs"): (EVERYONE, {}, None),
    ("GET", "/api/jobs/{job}"): (EVERYONE, {}, None),
    ("DELETE", "/api/jobs/{job}"): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/draft"): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/draft/moved"): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/draft/targets"): (NORTH_USERS, {"work": "C0001"}, None),
    ("POST", f"{PLAN}/draft/redo"): (EDITORS, {}, None),
    ("GET", f"{PLAN}/orders"): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/order-form"): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/tables"): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/repairs"): (NETWORK_USERS, {}, None),
    ("POST", f"{PLAN}/repairs"): (NETWORK_USERS, {}, OUTDATED),
    ("POST", f"{PLAN}/repairs/{{offer}}/preview"): (NETWORK_USERS, {}, OUTDATED),
    ("POST", f"{PLAN}/repairs/{{offer}}/application"): (NETWORK_USERS, {}, OUTDATED | {"preview": "none"}),
    ("GET", f"{PLAN}/prices"): (EDITORS, {}, None),
    ("POST", f"{PLAN}/prices"): (EDITORS, {}, OUTDATED | {"product": "FIN", "quantity": 1, "dates": ["2027-01-10"]}),
    ("POST", f"{PLAN}/prices/acceptance"): (NETWORK_USERS, {}, OUTDATED | {"curve": "none", "point": 1, "order": "n"}),
    ("POST", f"{PLAN}/prices/assessment"): (EDITORS, {}, OUTDATED | {"orders": [POSSIBLE]}),
    ("GET", f"{PLAN}/scenarios"): (EDITORS, {}, None),
    ("POST", f"{PLAN}/scenarios"): (EDITORS, {}, {"name": "Another"}),
    ("GET", f"{PLAN}/scenarios/comparison"): (EDITORS, {}, None),
    ("POST", f"{PLAN}/scenarios/runs"): (EDITORS, {}, {"scenarios": ["none"]}),
    ("POST", f"{SCENARIO}/adoption"): (EDITORS, {}, {}),
    ("PATCH", SCENARIO): (EDITORS, {}, {"name": "Renamed"}),
    ("DELETE", SCENARIO): (EDITORS, {}, None),
    ("GET", f"{PLAN}/floor"): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/floor/lists"): (
        NORTH_USERS,
        {"first": "2027-01-04", "last": "2027-01-09", "plant": "North"},
        None,
    ),
    ("GET", f"{PLAN}/call-ups"): (NETWORK_USERS, {}, None),
    ("GET", f"{PLAN}/downloads/{{document}}"): (EVERYONE, {}, None),
    ("GET", f"{PLAN}/releases"): (NETWORK_USERS, {}, None),
    ("POST", f"{PLAN}/releases"): (NETWORK_USERS, {}, OUTDATED),
    ("GET", f"{PLAN}/imports"): (NETWORK_USERS, {}, None),
    ("POST", f"{PLAN}/imports"): (NETWORK_USERS, {}, None),
    ("GET", f"{PLAN}/imports/template"): (NETWORK_USERS, {}, None),
    ("POST", f"{PLAN}/imports/example"): (NETWORK_USERS, {}, None),
    ("DELETE", f"{PLAN}/imports/matches"): (NETWORK_USERS, {}, None),
    ("GET", f"{UPLOAD}/review"): (NETWORK_USERS, {}, None),
    ("GET", f"{UPLOAD}/cells"): (NETWORK_USERS, {"sheet": "orders.csv"}, None),
    ("POST", f"{UPLOAD}/corrections"): (NETWORK_USERS, {}, {"sheet": "none", "kind": "add_row"}),
    ("PATCH", f"{UPLOAD}/settings"): (NETWORK_USERS, {}, {}),
    ("GET", f"{UPLOAD}/changes"): (NETWORK_USERS, {}, None),
    ("GET", f"{UPLOAD}/matches"): (NETWORK_USERS, {}, None),
    ("PATCH", f"{UPLOAD}/matches"): (NETWORK_USERS, {}, {}),
    ("GET", f"{UPLOAD}/matches/suggestion"): (NETWORK_USERS, {"table": "orders", "source": "orders.csv"}, None),
    ("GET", f"{UPLOAD}/runs/options"): (NETWORK_USERS, {}, None),
    ("POST", f"{UPLOAD}/runs"): (NETWORK_USERS, {"version": "earlier"}, {}),
    ("GET", f"{UPLOAD}/runs/last"): (NETWORK_USERS, {}, None),
    ("DELETE", f"{UPLOAD}/files"): (NETWORK_USERS, {"name": "none.csv"}, None),
    ("DELETE", UPLOAD): (NETWORK_USERS, {}, None),
    ("DELETE", f"{PLAN}/draft"): (EDITORS, {}, None),
    ("DELETE", "/api/session"): (EVERYONE, {}, None),
}
WITHOUT_LOGIN = {("POST", "/api/session"), ("GET", "/api/health")}
WITHOUT_LOGIN |= {("GET", "/api/sso"), ("GET", "/api/sso/login"), ("GET", "/api/sso/callback")}
# There is no such job, and a network has no yard.
NOT_FOUND = {"/api/jobs/{job}", f"{PLAN}/call-ups"}
NORTH_NAMES = re.compile(r"(?<![\w-])(F1|F2|mid-1)(?![\w-])")


def text_of(answer):
    """Return all the text in a response. That of a workbook is in its table of strings."""
    if not answer.content.startswith(b"PK"):
        return answer.text
    return zipfile.ZipFile(io.BytesIO(answer.content)).read("xl/sharedStrings.xml").decode()


@pytest.mark.new_job_processes
def test_every_route_against_every_role(start):
    """Also check that a user with no rights to North never reads the names of its facilities or its routing."""
    client = start()
    paths = client.get("/api/openapi.json").json()["paths"]
    assert {(method.upper(), path) for path in paths for method in paths[path]} == {*ROUTES, *WITHOUT_LOGIN}
    editor, chain = Visitor(client, "north", "campaigns").begin("North"), Visitor(client, "chain", "campaigns")
    names = {"planner": "campaigns", "plant": "lines", "run": editor.get()["run"], "document": "workbook"}
    names |= {"job": "0", "offer": 1, "scenario": "none", "upload": "none", "key": "none"}
    editor.change(**MOVE)
    names["latest"] = editor.publish()
    for (method, path), (_, query, body) in ROUTES.items():
        assert client.request(method, path.format(**names), params=query, json=body).status_code == 401
    export = {f"{name}.csv": frame.write_csv() for name, frame in boards.CASES["campaigns"].items()}
    for name in sorted(EVERYONE):
        visitor, names["upload"] = Visitor(client, name, "campaigns"), uploads.upload(chain, export)["id"]
        for (method, path), (allowed, query, body) in ROUTES.items():
            if (method, path) == ("POST", f"{PLAN}/draft/job"):
                visitor.request("DELETE", "/draft")
            given = {key: each.format(**names) for key, each in query.items()}
            answer, call = visitor.request(method, path.format(**names), body, **given), (name, method, path)
            assert answer.status_code in ((200, 204, 404, 409, 422) if name in allowed else (403,)), call
            assert answer.is_success or method != "GET" or name not in allowed or path in NOT_FOUND, call
            assert name in NORTH_USERS or not NORTH_NAMES.search(text_of(answer)), call


def test_a_download_names_the_facilities_only_for_their_own_users(visit):
    for document in ("report", "workbook", "lists"):
        shown = {
            name: bool(NORTH_NAMES.search(text_of(visit(name, "campaigns").request("GET", f"/downloads/{document}"))))
            for name in ("north", "south", "viewer")
        }
        assert shown == {"north": True, "south": False, "viewer": False}, document
