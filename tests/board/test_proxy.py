"""Tests the board behind a real nginx with TLS, its warnings, its access log and its health."""

import json
import shutil
import stat
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect
from typer.testing import CliRunner

from phosplan.board import accounts
from phosplan.board.app import BoardOptions, create_app
from phosplan.board.proxy import BoardAddresses, parse_public_url, parse_trusted_proxies
from phosplan.board.rights import Role, User
from phosplan.cli import commands
from phosplan.models.core.errors import UsageError
from phosplan.site.nginx import render_nginx
from tests.support import boards, pages
from tests.support.boards import PASSWORD
from tests.support.identity_provider import CLIENT_SECRET, Provider
from tests.support.postgres import PASSWORD as DATABASE_PASSWORD
from tests.support.postgres import free_port
from tests.support.proxies import PUBLIC_NAME, client_from, make_certificate, running_nginx, serving_in_thread


@pytest.fixture(scope="module")
def site(published, tmp_path_factory):
    """Start `phosplan board` with single sign-on, behind the configuration that `phosplan site` writes."""
    folder, port = tmp_path_factory.mktemp("site"), free_port()
    out, url = shutil.copytree(published, folder / "out", symlinks=True), f"https://localhost:{port}"
    certificate, key = make_certificate(folder)
    with Provider.started() as provider:
        sso = provider.write_settings(folder / "sso.toml", 'label = "your company account"')
        options = ("--public-url", url, "--trusted-proxy", "127.0.0.1", "--sso", sso)
        with boards.running_board(out, *options) as (direct_url, _):
            upstream = direct_url.removeprefix("http://")
            block = render_nginx(
                server_name="localhost",
                port=port,
                certificate=certificate,
                key=key,
                upstream=upstream,
                address="127.0.0.1",
            )
            with running_nginx(folder, block, port):
                yield SimpleNamespace(
                    out=out, url=url, direct_url=direct_url, certificate=certificate, provider=provider
                )


def log_in(client, name="north", password=PASSWORD, **headers):
    return client.post("/api/session", json={"name": name, "password": password}, headers=headers)


def read_access_log(out):
    return [json.loads(line) for line in (out / "access.log").read_text().splitlines()]


def test_a_public_url_with_a_port_gives_a_secure_cookie_and_takes_changes(site):
    with client_from("127.0.0.2", site.url, site.certificate) as client:
        answer = log_in(client)
        assert "; secure" in answer.headers["set-cookie"].lower()

        def begin(origin):
            headers = {"Origin": origin, "X-CSRF-Token": answer.json()["csrf"]}
            return client.put("/api/plans/campaigns/draft", json={"plants": ["North"]}, headers=headers).status_code

        assert [begin(each) for each in (site.url, "https://localhost", site.url[:-1], "null")] == [204, 403, 403, 403]


def test_fifty_wrong_passwords_lock_only_their_own_address_whatever_it_claims(site):
    # The first names are of no user. Refusing those is slow on purpose, so the others belong to users.
    boards.add_users(site.out, users=[User(f"u{n}", Role.viewer, []) for n in range(3, 51)])
    with (
        client_from("127.0.0.3", site.url, site.certificate) as guesser,
        client_from("127.0.0.3", site.direct_url) as past_the_proxy,
        client_from("127.0.0.4", site.url, site.certificate) as colleague,
    ):
        guesses = [
            log_in(guesser, f"u{n}", "a wrong password", **{"X-Forwarded-For": f"127.0.1.{n}"}).status_code
            for n in range(51)
        ]

        assert guesses == [401] * 50 + [429]
        assert log_in(past_the_proxy, **{"X-Forwarded-For": "127.0.0.4"}).status_code == 429
        assert log_in(colleague).status_code == 200


def test_the_access_log_has_users_and_real_addresses_and_no_secret(site):
    with client_from("127.0.0.5", site.url, site.certificate) as client:
        log_in(client, "a-password-in-the-wrong-field")
        csrf, cookie = log_in(client, "south").json()["csrf"], client.cookies["phosplan_session"]
        key = client.post("/api/keys", json={"label": "Log"}, headers={"X-CSRF-Token": csrf}).json()
        client.cookies.clear()
        client.get("/api/log", headers={"Authorization": f"Bearer {key['secret']}"})
        client.get(f"/api/{key['secret']}%0A")
        client.get("/api/sso/callback?code=the-code&state=the-state")

    lines = [line for line in read_access_log(site.out) if line["address"] == "127.0.0.5"]
    assert [(line["user"], line["key"], line["method"], line["path"], line["status"]) for line in lines] == [
        (None, None, "POST", "/api/session", 401),
        ("south", None, "POST", "/api/session", 200),
        ("south", None, "POST", "/api/keys", 200),
        ("south", key["id"], "GET", "/api/log", 403),
        (None, None, "GET", "/api/(a key)\n", 404),
        (None, None, "GET", "/api/sso/callback", 303),
    ]
    file = site.out / "access.log"
    secrets = (PASSWORD, "wrong-field", csrf, cookie, key["secret"], "the-code", "the-state", CLIENT_SECRET)
    assert [each for each in secrets if each in file.read_text()] == []
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


def test_a_browser_logs_in_by_single_sign_on_and_makes_and_revokes_a_key(site, browser):
    """The board is at localhost and the provider at 127.0.0.1, so the browser treats them as different sites."""
    with browser.new_context(ignore_https_errors=True, viewport={"width": 1366, "height": 768}) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.goto(f"{site.url}/#/campaigns/orders")

        def sign_on(*groups):
            site.provider.claims["groups"] = groups
            pages.follow(page, "Log in with your company account")
            pages.press(page, "Continue")

        sign_on("canteen")
        expect(page.get_by_role("alert")).to_contain_text("sso-user is in no group that has access")
        assert pages.accessibility_faults(page) == []
        sign_on("north")
        expect(page.get_by_text("sso-user, plant planner")).to_be_visible()
        assert page.url == f"{site.url}/#/campaigns/orders"
        assert [(each["name"], each["secure"]) for each in context.cookies()] == [("phosplan_session", True)]

        pages.follow(page, "API keys")
        page.get_by_label("What it is for").fill("Nightly export")
        pages.press(page, "Make a key")
        secret = page.locator(".api-key-secret").inner_text()
        pages.press(page, "I have copied it")
        with client_from("127.0.0.6", site.url, site.certificate, Authorization=f"Bearer {secret}") as script:
            assert script.get("/api/session").json()["plants"] == ["campaigns/North"]
            expect(page.get_by_role("cell", name="Nightly export")).to_be_visible()
            assert pages.accessibility_faults(page) == []
            pages.press(page, "Revoke")
            pages.press(page, "Revoke it")
            expect(page.get_by_text("You have no key.")).to_be_visible()
            assert script.get("/api/session").status_code == 401


@contextmanager
def behind_a_bare_proxy(folder, host_header, options):
    """Yield a browser's client of a board whose proxy passes only a Host. `options` are made from the public port."""
    port, (certificate, key) = free_port(), make_certificate(folder)
    boards.add_users(folder / "out", users=boards.USERS[1:3])
    with serving_in_thread(create_app(BoardOptions(folder / "out", **options(port)))) as board_port:
        block = f"""server {{
            listen 127.0.0.1:{port} ssl; ssl_certificate {certificate}; ssl_certificate_key {key};
            location / {{ proxy_pass http://127.0.0.1:{board_port}; proxy_set_header Host {host_header}; }}
        }}"""
        headers = {"Host": f"{PUBLIC_NAME}:{port}", "Origin": f"https://{PUBLIC_NAME}:{port}"}
        with (
            running_nginx(folder, block, port),
            client_from("127.0.0.2", f"https://127.0.0.1:{port}", certificate, **headers) as client,
        ):
            yield client


@pytest.mark.parametrize(
    ("host_header", "options", "headers"),
    [
        ("$http_host", lambda port: {"names": (PUBLIC_NAME,)}, {}),
        ("$host", lambda port: {"names": (PUBLIC_NAME,)}, {"Sec-Fetch-Site": "same-origin"}),
        ("$host", lambda port: {"names": (f"{PUBLIC_NAME}:{port}",)}, {}),
        ("$host", lambda port: {"public_url": f"https://{PUBLIC_NAME}:{port}/"}, {}),
    ],
    ids=["name", "name, and the port is dropped", "name with a port", "public URL"],
)
def test_a_proxy_that_passes_only_the_host_works_too(host_header, options, headers, tmp_path, monkeypatch):
    monkeypatch.setattr(accounts, "_MAX_FAILURES_BY_ADDRESS", 2)
    with behind_a_bare_proxy(tmp_path, host_header, options) as client:
        assert [log_in(client, "south", "wrong", **headers).status_code for _ in range(6)] == [401] * 5 + [429]
        assert "; secure" in log_in(client, **headers).headers["set-cookie"].lower()
        other_port = {"Origin": f"https://{PUBLIC_NAME}:1", "Sec-Fetch-Site": "same-site"}
        assert log_in(client, **other_port).status_code == 403
        assert log_in(client, Host="other.test").status_code == 400


def test_only_the_trusted_proxies_are_believed_and_only_for_their_own_part(tmp_path):
    app = create_app(BoardOptions(tmp_path, trusted_proxies=("127.0.2.0/24, 127.0.3.1",)))
    for peer in ("127.0.2.9", "127.0.0.1"):
        client = TestClient(app, base_url="http://127.0.0.1", client=(peer, 1))
        client.get("/api/health", headers={"X-Forwarded-For": "127.0.9.9, 127.0.0.7, 127.0.3.1"})

    assert [line["address"] for line in read_access_log(tmp_path)] == ["127.0.0.7", "127.0.0.1"]


def test_addresses_are_checked_and_written_as_a_browser_writes_them():
    assert parse_public_url("HTTPS://Plan.Test:443/") == "https://plan.test"
    assert parse_public_url("http://[::1]:81") == "http://[::1]:81"
    for wrong in ("plan.test", "ftp://plan.test", "https://", "https://plan.test:x", "https://u:p@plan.test"):
        with pytest.raises(UsageError, match="The public URL is like"):
            parse_public_url(wrong)
    for wrong in ("*", "proxy.test", "127.0.0.1:80"):
        with pytest.raises(UsageError, match="A trusted proxy is an IP address"):
            parse_trusted_proxies([wrong])


@pytest.mark.parametrize(
    ("host", "public_url", "words"),
    [
        ("127.0.0.1", "https://plan.test", None),
        ("::1", "http://localhost:81", None),
        ("0.0.0.0", None, "behind a proxy with HTTPS"),
        ("::", "https://plan.test", "Let only the proxy reach this port"),
        ("127.0.0.1", "http://plan.test", "http://plan.test has no TLS"),
    ],
)
def test_passwords_that_would_cross_a_network_unencrypted_are_warned_of(host, public_url, words):
    warnings = BoardAddresses(host, (), public_url).list_warnings()
    assert [words in each for each in warnings] == ([True] if words else [])


def test_the_command_reads_the_variables_of_serve_and_prints_its_warnings(tmp_path, monkeypatch):
    served = []
    monkeypatch.setattr("uvicorn.run", lambda app, **_: served.append(app))
    sso = Provider()
    sso.issuer = "http://127.0.0.1"
    sso.write_settings(tmp_path / "sso.toml").chmod(0o644)
    variables = {
        "PHOSPLAN_PUBLIC_URL": "http://plan.test",
        "PHOSPLAN_TRUSTED_PROXIES": "127.0.2.1,127.0.2.2",
        "PHOSPLAN_SSO": str(tmp_path / "sso.toml"),
    }
    result = CliRunner(env=variables).invoke(
        commands.app, ["board", "--out", str(tmp_path), "--port", str(free_port())]
    )
    client = TestClient(served[0], base_url="http://plan.test", client=("127.0.2.2", 1))
    answer = client.get("/api/sso", headers={"X-Forwarded-For": "127.0.0.7"})

    assert "Warning: The public URL http://plan.test has no TLS" in result.stderr
    assert "Warning: Every user of this machine can read" in result.stderr
    assert answer.json()["url"] == "http://plan.test/api/sso/login"
    assert read_access_log(tmp_path)[0]["address"] == "127.0.0.7"


def test_health_follows_the_database(postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", DATABASE_PASSWORD)
    with TestClient(create_app(BoardOptions(tmp_path, postgres.new_database())), base_url="http://127.0.0.1") as client:
        answers = [client.get("/api/health")]
        postgres.stop()
        try:
            answers.append(client.get("/api/health"))
            refusal = log_in(client)
        finally:
            postgres.start()
        answers.append(client.get("/api/health"))

    healthy = (200, {"status": "ok"})
    unhealthy = (503, {"status": "database unavailable"})
    assert [(each.status_code, each.json()) for each in answers] == [healthy, unhealthy, healthy]
    assert (refusal.status_code, refusal.json()["detail"]) == (
        503,
        "The board cannot reach its database. Try again later.",
    )
