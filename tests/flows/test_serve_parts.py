"""Tests the parts of `phosplan serve` that need no server."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from typer.testing import CliRunner

from phosplan import examples
from phosplan.cli import app
from phosplan.flows.environment import SERVED_BY
from phosplan.flows.pipeline import RunObserver, StepRunner, run_pipeline
from phosplan.flows.server_lock import ensure_secret, find_secret
from phosplan.models.core.errors import PhosplanError
from phosplan.serving import orphans, services
from phosplan.serving.homes import Home, claim_home
from phosplan.serving.open_prefect import warn_of_open_prefect
from phosplan.serving.processes import ProcessLauncher
from phosplan.tasks.run import RunRequest, ScheduledTime
from phosplan.tasks.scheduled_plans import find_scheduled_plan

CASES = Path("/srv/cases")


@pytest.fixture
def shared(tmp_path):
    (tmp_path / "prefect").mkdir()
    return Home(tmp_path / "prefect")


def home_of(shared, out, cases=CASES, moved_from=None):
    with claim_home(
        shared, shared.folder.parent / out, cases, moved_from and shared.folder.parent / moved_from
    ) as home:
        return home


def serve_as_released(shared, out, cases):
    """Leave what the first release did, which is deployments and no record of the site."""
    with closing(sqlite3.connect(shared.database)) as database, database:
        database.execute("CREATE TABLE deployment (entrypoint, parameters)")
        parameters = json.dumps({"cases": str(cases), "out": str(shared.folder.parent / out)})
        database.execute("INSERT INTO deployment VALUES ('phosplan.flows.planning.weekly', ?)", [parameters])


def test_an_upgraded_site_keeps_its_home_even_if_a_trial_starts_first(shared):
    serve_as_released(shared, "site", CASES)

    assert shared != home_of(shared, "trial") == home_of(shared, "trial") != home_of(shared, "another")
    assert home_of(shared, "site") == shared


@pytest.mark.parametrize("is_released", [False, True])
def test_the_examples_give_way_to_a_real_site(shared, is_released):
    (serve_as_released if is_released else home_of)(shared, "demo", examples.FOLDER)

    assert home_of(shared, "site") == shared != home_of(shared, "demo", examples.FOLDER)


def test_a_home_that_is_in_use_is_not_taken(shared, tmp_path):
    with claim_home(shared, tmp_path / "demo", examples.FOLDER):
        assert home_of(shared, "site") != shared
        with pytest.raises(PhosplanError, match="is running for"):
            home_of(shared, "new", moved_from="demo")


def test_a_site_that_has_moved_takes_its_home_along(shared):
    assert home_of(shared, "old") == shared != home_of(shared, "new")
    for _ in range(2):
        assert home_of(shared, "new", moved_from="old") == home_of(shared, "new") == shared
    assert home_of(shared, "old") != shared
    with pytest.raises(PhosplanError, match="typo was never served"):
        home_of(shared, "newer", moved_from="typo")


def test_a_start_kills_what_is_left_of_its_own_folder_only(tmp_path):
    def start(out):
        environment = os.environ | {SERVED_BY: orphans.new_mark(tmp_path / out)}
        return subprocess.Popen([sys.executable, "-c", "input()"], env=environment, stdin=subprocess.PIPE)

    with start("out") as own, start("out 2") as other:
        orphans.kill_left_over(tmp_path / "out")

        assert (own.wait(5), other.poll()) == (-9, None)
        other.kill()


def test_the_log_is_rotated(tmp_path):
    launcher = ProcessLauncher(tmp_path / "serve.log", dict(os.environ), max_log_bytes=100)
    with launcher.start_process(program="this") as process:
        process.wait()

    assert [file.stat().st_size <= 100 for file in tmp_path.glob("serve.log*")] == [True] * 6
    assert "Namespaces" in launcher.log.read_text()


def test_the_secret_is_kept_and_goes_to_its_own_server_only(tmp_path):
    secret = ensure_secret(tmp_path, 4511)
    addresses = ["http://127.0.0.1:4511/api", "http://127.0.0.1:4512/api", "http://prefect.invalid:4511/api", ""]

    assert ensure_secret(tmp_path, 4511) == secret != ensure_secret(tmp_path, 4513)
    assert [find_secret(url, tmp_path) for url in addresses] == [secret, None, None, None]


def test_single_sign_on_brings_the_warning_before_anyone_has_logged_in(tmp_path):
    assert warn_of_open_prefect(tmp_path, {}) is None
    assert "Prefect is open" in warn_of_open_prefect(tmp_path, {"PHOSPLAN_SSO": "sso.toml"})


def test_the_options_are_passed_on_as_variables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(services, "serve_until_stopped", (given := []).append)
    Path("sso.toml").touch()
    options = "--trusted-proxy 127.0.0.1 --trusted-proxy ::1 --sso sso.toml --readers bi --public-url https://localhost"
    CliRunner().invoke(app, ["serve", *options.split()], env={"PHOSPLAN_NOTIFY": "a,b", "PHOSPLAN_LOCK_PREFECT": "1"})

    assert given[0].variables == {
        "PHOSPLAN_LOCK_PREFECT": "true",
        "PHOSPLAN_PUBLIC_URL": "https://localhost",
        "PHOSPLAN_TRUSTED_PROXIES": "127.0.0.1,::1",
        "PHOSPLAN_SSO": str(tmp_path / "sso.toml"),
        "PHOSPLAN_NOTIFY": "a,b",
        "PHOSPLAN_READERS": "bi",
    }


def test_a_scheduled_plan_counts_for_its_own_time_and_for_earlier_ones(case, tmp_path):
    def publish(**settings):
        scheduled = ScheduledTime("weekly/monday", due)
        run = RunRequest("blending", case, out, solver="highs", settings=settings, scheduled=scheduled)
        run_pipeline(StepRunner(run, RunObserver()))

    def is_found(deployment, hours=0):
        return bool(find_scheduled_plan(out, "blending", ScheduledTime(deployment, due + timedelta(hours=hours))))

    due, out = datetime.now(UTC), tmp_path / "out"
    publish(horizon_end="soon")
    assert not is_found("weekly/monday")
    publish()
    assert (is_found("weekly/monday"), is_found("roll/nightly", -1)) == (True, True)
    assert (is_found("weekly/monday", 1), is_found("roll/nightly")) == (False, False)
