"""Tests the API keys, from the command line and through the board."""

import time

import pytest
from typer.testing import CliRunner

from phosplan.board.database import SQLITE_FILE
from phosplan.cli.commands import app
from tests.support.boards import PASSWORD, USERS, RefusedRequestError


@pytest.fixture
def command(out):
    return lambda *words: CliRunner().invoke(app, [*words, "--out", str(out)])


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def test_a_key_has_its_users_present_rights_until_it_is_revoked(start, command, out):
    client, secret = start(), command("token", "add", "north", "--label", "ERP export").stdout.strip()

    def begin(plant):
        return client.put("/api/plans/campaigns/draft", json={"plants": [plant]}, headers=bearer(secret)).status_code

    def listed():
        (row,) = command("token", "list").stdout.splitlines()[1:]
        return row.split("\t")

    key_id, user, label, _, expires, last_used = listed()
    assert (user, label, expires, last_used) == ("north", "ERP export", "never", "never")
    assert [begin("South"), begin("North")] == [403, 204]
    assert listed()[-1] != "never"
    assert secret.encode() not in b"".join(file.read_bytes() for file in out.glob(f"{SQLITE_FILE}*"))
    command("user", "rights", "north", "--role", "viewer")
    assert begin("North") == 403
    assert command("token", "revoke", key_id).exit_code == 0
    assert begin("North") == 401
    assert "There is no API key" in command("token", "revoke", key_id).stderr


def test_a_key_ends_with_its_user_and_on_its_day(start, command):
    client = start()
    north, south = (
        command("token", "add", name, "--label", "x", "--days", "2").stdout.strip() for name in ("north", "south")
    )
    assert [client.get("/api/status", headers=bearer(each)).status_code for each in (north, south, "")] == [
        200,
        200,
        401,
    ]
    command("user", "remove", "north")
    services = client.app.state.services
    services.accounts.add_user(USERS[1], PASSWORD)
    (key,) = services.api_keys.list_keys()
    assert key.expires - key.created == pytest.approx(2 * 86_400)
    with services.database.write_transaction() as connection:
        connection.execute(services.database.api_keys.update().values(expires=time.time()))

    assert [client.get("/api/status", headers=bearer(each)).json()["detail"] for each in (north, south)] == [
        "The API key is wrong, or has been revoked.",
        "The API key has expired.",
    ]


def test_users_manage_only_their_own_keys_and_only_after_a_login(visit):
    north, admin = visit("north", "campaigns"), visit("admin", "campaigns")
    key = north.call("POST", "/api/keys", {"label": "Mine"})
    secret = key.pop("secret")

    assert (north.get("/api/keys"), admin.get("/api/keys")) == ([key], [])
    with pytest.raises(RefusedRequestError, match="404"):
        admin.call("DELETE", f"/api/keys/{key['id']}")
    assert north.client.post("/api/keys", json={"label": "More"}, headers=bearer(secret)).status_code == 403
    assert north.client.delete("/api/session", headers=bearer(secret)).status_code == 403
    north.call("DELETE", f"/api/keys/{key['id']}")
    assert [row["action"] for row in admin.get("/api/log")[:2]] == ["revoke API key", "add API key"]


def test_a_proxys_own_bearer_token_neither_ends_a_session_nor_replaces_its_csrf_token(visit):
    north = visit("north", "campaigns")
    north.headers |= bearer("of.the.proxy") | {"X-CSRF-Token": ""}

    assert north.get("/api/session")["name"] == "north"
    assert north.request("PUT", "/draft", {"plants": ["North"]}).status_code == 403


def test_a_wrong_user_label_or_lifetime_is_refused(command):
    for words, reason in (
        (("nobody", "--label", "x"), "There is no user nobody"),
        (("north", "--label", " "), "A label is one line"),
        (("north", "--label", "a\tb"), "A label is one line"),
        (("north", "--label", "x", "--days", "0"), "A key lasts from 1"),
    ):
        result = command("token", "add", *words)
        assert (result.exit_code, reason in result.stderr) == (2, True), words
