"""Tests the board's logins, rights and editing tokens, and that its database survives a crash."""

import json
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import httpx
import pytest
from fastapi.testclient import TestClient

from phosplan.board.database import SQLITE_FILE, Database
from phosplan.models.core.errors import PhosplanError
from tests.support import boards
from tests.support.boards import PASSWORD, RefusedRequestError, Visitor
from tests.support.postgres import PASSWORD as DATABASE_PASSWORD

MOVE = {"kind": "move", "work": "C0001", "start": "2027-01-07 00:00"}


def test_a_plant_sees_the_others_by_product_and_cannot_change_them(visit):
    south = visit("south", "campaigns").begin("South")
    chart = south.get("/chart", plant="South")

    assert chart["rows"] == ["F3", "F4", "North · MID"]
    assert set(chart["work"]["C0001"]) == {"order", "product", "plant", "start", "end"}
    assert visit("viewer", "campaigns").get("/chart")["rows"] == ["North · MID", "South · FIN"]
    foreign = (
        MOVE,
        {"kind": "pin", "work": "C0001"},
        {"kind": "breakdown", "resource": "F1", "start": "2027-01-05", "end": "2027-01-05"},
        {
            "kind": "master_data",
            "rows": [{"table": "routings", "key": {"routing_id": "mid-1"}, "values": {"priority": 2}}],
        },
        {
            "kind": "master_data",
            "rows": [
                {
                    "table": "routing_facilities",
                    "key": {"routing_id": "fin-1", "step": 2},
                    "values": {"facility_id": "F1"},
                }
            ],
        },
        {"kind": "promise", "order": "n", "product": "FIN", "quantity": 40, "due": "2027-01-11"},
    )
    for change in foreign:
        with pytest.raises(RefusedRequestError, match=r"^403"):
            south.change(**change)


def test_a_plant_that_stands_alone_shows_others_only_its_products(visit):
    outsider = visit("north", "lines")

    assert outsider.get("/chart")["rows"] == ["A", "B"]
    assert "L1" not in json.dumps([outsider.get(path, order="a") for path in ("/chart", "/trace", "/runs")])
    assert [
        outsider.request("GET", path, item="A", plant="").status_code for path in ("/stock", "/chart", "/matrices")
    ] == [403] * 3


def test_a_token_is_held_by_one_until_it_is_released_or_expires(start):
    client = start(token_minutes=0.05)
    north, chain, admin = (Visitor(client, name, "campaigns") for name in ("north", "chain", "admin"))
    north.begin("North").change(**MOVE)
    with pytest.raises(RefusedRequestError, match="409 north is editing campaigns/North"):
        chain.begin("North", "South")
    assert [token["plant"] for token in admin.get("/api/status")["tokens"]] == ["campaigns/North"]
    admin.call("DELETE", "/api/tokens/campaigns/North")
    with pytest.raises(RefusedRequestError, match="no longer reserved for you"):
        north.publish()
    chain.begin("North", "South")
    while admin.get("/api/status")["tokens"]:
        time.sleep(0.2)

    assert len(north.begin("North").get()["draft"]["steps"]) == 1
    assert [(row["user"], row["action"]) for row in admin.get("/api/log")][:4] == [
        ("north", "take token"),
        ("chain", "take token"),
        ("admin", "release token"),
        ("north", "move"),
    ]


def test_failed_logins_are_limited_and_a_new_password_lifts_that(start, out):
    client = start()

    def log_in(password, name="north"):
        return client.post("/api/session", json={"name": name, "password": password}).status_code

    assert [log_in("wrong") for _ in range(5)] + [log_in(PASSWORD), log_in(PASSWORD, "south")] == [401] * 5 + [429, 200]
    command = [sys.executable, "-m", "phosplan", "user", "password", "north", "--out", out]
    assert subprocess.run(command, input="short\n", text=True, capture_output=True).returncode == 2
    subprocess.run(command, input="another long password\n", text=True, check=True)
    assert [log_in(PASSWORD), log_in("another long password")] == [401, 200]
    assert b"long password" not in b"".join(file.read_bytes() for file in out.glob(f"{SQLITE_FILE}*"))


def test_other_sites_cannot_act_for_a_user(start):
    client = start()
    north = Visitor(client, "north", "campaigns")

    def begin(**headers):
        return client.put(
            "/api/plans/campaigns/draft", json={"plants": ["North"]}, headers=north.headers | headers
        ).status_code

    assert [begin(**{"X-CSRF-Token": ""}), begin(Origin="http://127.0.0.1:1"), begin(Origin="http://127.0.0.1")] == [
        403,
        403,
        204,
    ]
    assert TestClient(client.app, base_url="http://board.invalid").get("/").status_code == 400
    cookie = client.post("/api/session", json={"name": "north", "password": PASSWORD}).headers["set-cookie"].lower()
    assert "httponly" in cookie
    assert "samesite=strict" in cookie


def test_a_database_of_a_later_version_is_left_alone(out):
    with closing(sqlite3.connect(out / SQLITE_FILE)) as connection, connection:
        connection.execute("UPDATE board_version SET version_num = '999'")
    with pytest.raises(PhosplanError, match="of a later phosplan"):
        Database(out, None)


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_killed_server_loses_no_acknowledged_change(kind, out, request, monkeypatch):
    options = []
    if kind == "postgresql":
        monkeypatch.setenv("PGPASSWORD", DATABASE_PASSWORD)
        options = ["--database", request.getfixturevalue("postgres").new_database()]
        boards.add_users(out, options[1], boards.USERS[1:2])
    with (
        boards.running_board(out, *options) as (url, process),
        httpx.Client(base_url=url, trust_env=False, timeout=90) as client,
    ):
        north = Visitor(client, "north", "campaigns").begin("North")
        north.change(**MOVE)
        process.kill()
    with (
        boards.running_board(out, *options) as (url, _),
        httpx.Client(base_url=url, trust_env=False, timeout=90) as north.client,
    ):
        assert north.get()["draft"]["steps"][0]["words"] == "Move C0001 (MID) to mid-1, Thu 7 Jan 00:00"
        assert north.publish() == (out / "latest" / "campaigns").resolve().name
