"""Tests single sign-on against an identity provider on loopback. test_proxy.py does it in a browser."""

import time
from pathlib import Path

import httpx
import pytest
from fastapi.testclient import TestClient
from joserfc.jwk import ECKey
from typer.testing import CliRunner

from phosplan.board.app import BoardOptions, create_app
from phosplan.board.rights import Role, User
from phosplan.board.sso.settings import read_sso_settings
from phosplan.cli import commands
from phosplan.models.core.errors import UsageError
from tests.support import boards
from tests.support.identity_provider import CLIENT_ID, CLIENT_SECRET, Provider
from tests.support.postgres import free_port

URL = "http://127.0.0.1"


@pytest.fixture(scope="module")
def running_provider():
    with Provider.started() as provider:
        yield provider


@pytest.fixture
def provider(running_provider):
    running_provider.reset()
    return running_provider


def open_board(settings):
    app = create_app(BoardOptions(settings.parent / "out", public_url=URL, sso=settings))
    return TestClient(app, base_url=URL, follow_redirects=False)


@pytest.fixture
def client(provider, tmp_path):
    return open_board(provider.write_settings(tmp_path / "sso.toml"))


def visit_provider(client):
    """Begin a login with no session, and return the address to which the provider sends the browser back."""
    client.cookies.clear()
    return httpx.post(client.get("/api/sso/login").headers["location"], trust_env=False).headers["location"]


def outcome(client):
    """Return the name, role and plants of the user who is logged in, or else the refusal on the login page."""
    if (answer := client.get("/api/session")).is_success:
        return tuple(answer.json()[key] for key in ("name", "role", "plants"))
    return client.get("/api/sso").json()["refusal"]


def sign_on(client):
    assert client.get(visit_provider(client)).headers["location"] == f"{URL}/#/"
    return outcome(client)


def test_rights_follow_the_groups_at_each_login(client, provider):
    for groups, role, plants in (
        (["north", "canteen"], "plant_planner", ["campaigns/North"]),
        (["staff", "north", "lines"], "plant_planner", ["campaigns/North", "lines"]),
        (["mine", "chain"], "chain_planner", []),
        (["it", "staff"], "administrator", []),
        ("staff", "viewer", ["mixers"]),
    ):
        provider.claims["groups"] = groups
        assert sign_on(client) == ("sso-user", role, plants)


def test_a_user_who_has_left_the_groups_loses_their_sessions_and_keys(client, provider):
    sign_on(client)
    services = client.app.state.services
    cookie = {"Cookie": f"phosplan_session={client.cookies['phosplan_session']}"}
    key = {"Authorization": f"Bearer {services.api_keys.add('sso-user', 'Script', None, actor='test')[1]}"}

    def statuses():
        return [TestClient(client.app, URL).get("/api/status", headers=each).status_code for each in (cookie, key)]

    assert statuses() == [200, 200]
    provider.claims["groups"] = ["canteen"]
    assert "sso-user is in no group that has access" in sign_on(client)
    assert client.get("/api/sso").json()["refusal"] == ""
    assert statuses() == [401, 401]
    assert services.draft_store.read_log(None, 1)[0]["detail"].endswith("Groups sent: canteen.")

    provider.claims["groups"] = ["north"]
    sign_on(client)
    assert statuses() == [401, 200]
    with services.database.write_transaction() as connection:
        connection.execute(services.database.users.update().values(sso_confirmed=time.time() - 31 * 86_400))
    assert "until sso-user next logs in" in client.get("/api/status", headers=key).json()["detail"]


def test_nobody_takes_over_an_account_by_its_name(client, provider, tmp_path):
    accounts = client.app.state.services.accounts
    accounts.add_user(User("admin", Role.administrator, []), boards.PASSWORD)
    sign_on(client)
    provider.claims["preferred_username"] = "admin"
    assert sign_on(client) == ("sso-user", "plant_planner", ["campaigns/North"])
    for name in ("admin", "Admin", "sso-user"):
        provider.claims |= {"sub": "2", "preferred_username": name}
        assert f"another user named {name} already" in sign_on(client)

    listed = CliRunner().invoke(commands.app, ["user", "list", "--out", str(tmp_path / "out")]).stdout
    assert listed == "admin\tadministrator\nsso-user\tplant_planner\tcampaigns/North\t(single sign-on)\n"
    assert client.post("/api/session", json={"name": "sso-user", "password": ""}).status_code == 401
    with pytest.raises(UsageError, match="logs in by single sign-on"):
        accounts.set_password("sso-user", boards.PASSWORD)


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        ({"nonce": "another"}, "not accepted"),
        ({"aud": "another", "azp": CLIENT_ID}, "not accepted"),
        ({"iss": "http://127.0.0.1/another"}, "not accepted"),
        ({"exp": 1000}, "not accepted"),
        ({"preferred_username": None}, "sent no name in the claim 'preferred_username'"),
        ({"preferred_username": "(command line)"}, "cannot use the name"),
    ],
)
def test_wrong_claims_are_refused(client, provider, claims, words):
    provider.claims |= claims
    assert words in sign_on(client)
    assert client.app.state.services.accounts.list_users() == []


def test_a_token_needs_the_signature_of_the_providers_present_key(client, provider):
    assert sign_on(client)[0] == "sso-user"
    for provider.signing_key in (None, ECKey.generate_key()):
        assert "not accepted" in sign_on(client)
    provider.published_key = provider.signing_key
    provider.published_key.ensure_kid()
    assert sign_on(client)[0] == "sso-user"


def test_an_answer_counts_once_and_only_in_the_browser_that_asked(client):
    earlier, answer = visit_provider(client), visit_provider(client)
    pending = {"Cookie": f"phosplan_sso={client.cookies['phosplan_sso']}"}
    state = httpx.URL(answer).params["state"]

    def come_back(url, headers):
        client.cookies.clear()
        client.get(str(url), headers=headers)
        return outcome(client)

    assert "begun in another window" in come_back(answer, {})
    assert "begun in another window" in come_back(earlier, pending)
    assert "not accepted" in come_back(httpx.URL(earlier).copy_set_param("state", state), pending)
    assert "did not let you in" in come_back(f"/api/sso/callback?error=access_denied&state={state}", pending)
    assert come_back(answer, pending)[0] == "sso-user"
    assert "not accepted" in come_back(answer, pending)


def test_groups_may_be_nested_and_come_from_the_users_info(provider, tmp_path):
    client = open_board(provider.write_settings(tmp_path / "sso.toml", 'groups_claim = "realm_access.roles"'))
    provider.user_info["realm_access"] = {"roles": ["it"]}
    assert sign_on(client) == ("sso-user", "administrator", [])
    provider.user_info["sub"] = "2"
    assert "not accepted" in sign_on(client)


def test_a_provider_that_is_down_is_named_and_passwords_still_work(client, provider, tmp_path, caplog):
    answer = visit_provider(client)
    provider.is_down = True
    for url in (answer, "/api/sso/login"):
        client.get(url)
        assert "does not answer" in outcome(client)
    assert "503" in caplog.text

    file = tmp_path / "sso.toml"
    file.write_text(file.read_text().replace(provider.issuer, f"http://127.0.0.1:{free_port()}"))
    client = open_board(file)
    client.get("/api/sso/login")
    assert "does not answer" in outcome(client)
    boards.add_users(tmp_path / "out", users=boards.USERS[:1])
    assert boards.Visitor(client, "viewer", "lines").get("/api/session")["name"] == "viewer"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("http://127.0.0.1", "http://provider.test", "issuer must be a URL that starts with https"),
        ("client_secret", "secret", "secret: Extra inputs are not permitted"),
        ('"administrator"', '"boss"', "groups.it.role: Input should be 'viewer'"),
        ('["lines"]', '["line"]', "groups.lines: There is no plant 'line'"),
        ('["lines"]', "[]", "groups.lines: A plant planner needs plants"),
        ("[groups]", "[groups", "is not TOML"),
    ],
)
def test_a_fault_in_the_file_stops_the_start(provider, tmp_path, old, new, words):
    file = provider.write_settings(tmp_path / "sso.toml")
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(UsageError, match=words) as refusal:
        open_board(file)
    assert CLIENT_SECRET not in str(refusal.value)


def test_the_file_in_the_manual_is_read(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "access.md").read_text(encoding="utf-8")
    (tmp_path / "sso.toml").write_text(manual.split("```toml")[1].split("```")[0])
    rights = read_sso_settings(tmp_path / "sso.toml").find_rights(["sales", "north-planning"])

    assert (rights.role, rights.plants) == (Role.plant_planner, ("campaigns/North",))


def test_single_sign_on_needs_its_file_and_the_public_url(tmp_path):
    with pytest.raises(UsageError, match="cannot be read"):
        open_board(tmp_path / "missing.toml")
    with pytest.raises(UsageError, match="needs --public-url"):
        create_app(BoardOptions(tmp_path, sso=tmp_path / "sso.toml"))
    plain = TestClient(create_app(BoardOptions(tmp_path)), URL)
    assert (plain.get("/api/sso").json()["url"], plain.get("/api/sso/login").status_code) == (None, 404)
