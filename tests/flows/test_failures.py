"""Tests runs behind a proxy, with odd seeds, with a planner that crashes, and with a database that is down."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

import phosplan
from phosplan.cli.commands import app
from phosplan.flows import planning
from phosplan.flows.environment import prepare_prefect
from phosplan.flows.isolation import IsolatedProcess, ProcessDiedError
from phosplan.flows.pipeline import RunObserver, StepRunner, run_pipeline
from phosplan.tasks.reading import databases
from phosplan.tasks.run import RollOptions, RunRequest
from tests.support import erp, mine, network, plant, yard
from tests.support.mocks import WebHandler, listening
from tests.support.postgres import PASSWORD
from tests.support.start_up import run_at_start_up

CRASH = """
import os, signal
from phosplan.models.registry import get_planner
type(get_planner("blending")).solve = lambda *_: {}
"""


def test_a_run_goes_past_the_proxy_with_a_huge_seed(tmp_path):
    case, seed = plant.write(tmp_path / "case"), -(10**30)
    command = [sys.executable, "-m", "phosplan", "run", "lines", case, "--json", f"--seed={seed}"]
    with listening(WebHandler) as proxy:
        proxies = dict.fromkeys(("http_proxy", "HTTP_PROXY", "https_proxy"), f"http://{proxy.address}")
        proxies |= {"all_proxy": f"socks://{proxy.address}", "no_proxy": "", "NO_PROXY": ""}
        result = subprocess.run(command, cwd=tmp_path, env=os.environ | proxies, capture_output=True, text=True)

    assert (result.returncode, proxy.received) == (0, []), result.stderr
    assert json.loads((tmp_path / "out/latest/lines/run.json").read_text())["seed"] == seed


@pytest.mark.parametrize(("given", "kept"), [(".corp", ".corp,localhost,127.0.0.1,::1,127.0.1.1"), ("*", "*")])
def test_the_sites_own_exceptions_from_the_proxy_stay(given, kept, monkeypatch):
    monkeypatch.setattr(os, "environ", {"NO_PROXY": given, "PREFECT_API_URL": "http://127.0.1.1:1/api"})
    prepare_prefect()

    assert os.environ["no_proxy"] == os.environ["NO_PROXY"] == kept


@pytest.mark.parametrize("seed", [-1, 10**30])
@pytest.mark.parametrize(
    ("planner", "case", "settings"),
    [("lines", plant, {"method": "model1"}), ("mixers", yard, {"method": "exact"}), ("campaigns", network, {})],
)
def test_any_seed_gives_a_plan(planner, case, settings, seed):
    result = phosplan.plan(planner, case.frames(), settings=settings | {"work_limit": 200}, seed=seed)

    assert result.status in ("optimal", "feasible")
    assert "seed" not in result.solver_reason.lower()


def test_the_child_outlives_an_exit_and_is_replaced_after_a_death():
    with IsolatedProcess() as process:
        first = process.wrap(os.getpid)()
        with pytest.raises(RuntimeError, match="SystemExit: A library gave up"):
            process.wrap(sys.exit)("A library gave up.")
        with pytest.raises(ProcessDiedError, match="exited with the status 7"):
            process.wrap(os._exit)(7)
        second = process.wrap(os.getpid)()

    assert len({os.getpid(), first, second}) == 3
    assert not psutil.pid_exists(second)


def test_every_planner_rolls_in_the_child(tmp_path):
    with IsolatedProcess() as process:
        for planner, case in (("blending", mine), ("lines", plant), ("mixers", yard), ("campaigns", network)):
            settings = {} if planner == "blending" else {"work_limit": 200}
            first = RunRequest(planner, case.frames(), tmp_path, 5, "highs", settings=settings)
            record = run_pipeline(StepRunner(first, RunObserver(), process))
            assert record.plan, record.message
            roll = RollOptions(record.ingested.case.settings["horizon_start"])
            record = run_pipeline(StepRunner(replace(first, roll=roll, time_limit=2), RunObserver(), process))
            assert record.plan, record.message
            assert record.lineage.follows == first.id


@pytest.mark.parametrize(
    ("crash", "said", "options"),
    [
        ("os.kill(os.getpid(), signal.SIGSEGV)", "died in the step solve: it got the signal 11", ["--local"]),
        ("os.kill(os.getpid(), signal.SIGKILL)", "when memory runs out", []),
    ],
)
def test_a_crash_in_one_planner_does_not_stop_the_week(crash, said, options, prefect_url, tmp_path, monkeypatch):
    mine.write(tmp_path / "blending")
    plant.write(tmp_path / "lines")
    run_at_start_up(monkeypatch, tmp_path, "serve_calls", CRASH.format(crash))
    arguments = [
        "run",
        "weekly",
        str(tmp_path),
        "--out",
        str(tmp_path / "_out"),
        "--json",
        f"--seed={10**30}",
        *options,
    ]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    crashed, planned = json.loads(result.stdout)["runs"]

    assert (result.exit_code, crashed["status"], planned["objective"]) == (1, "failed", 85)
    assert said in crashed["message"]
    assert Path(crashed["report"]).is_file()


@pytest.fixture
def database(postgres, monkeypatch):
    """The URL of a database with a case of lines."""
    monkeypatch.setattr(databases, "RETRY_DELAYS", ())
    monkeypatch.setenv("PHOSPLAN_RETRY_SECONDS", "1")
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    url = postgres.new_database()
    with postgres.connect(url) as connection:
        erp.fill(connection, plant.typed(), "%s")
    return url


class Operator(RunObserver):
    """Starts the database when it hears that it is down."""

    def __init__(self, postgres):
        self.postgres, self.has_started = postgres, False

    def on_notice(self, text):
        if "could not be read" in text:
            self.postgres.start()
            self.has_started = True


@pytest.mark.parametrize("local", [True, False])
def test_a_database_that_comes_back_is_read(local, database, postgres, prefect_url, tmp_path):
    operator = Operator(postgres)
    token = planning.OBSERVER.set(operator)
    postgres.stop()
    try:
        if local:
            summary = run_pipeline(StepRunner(RunRequest("lines", database), operator)).summary()
        else:
            summary = planning.run_planner_flow("lines", case=database, out=str(tmp_path)).result()
    finally:
        planning.OBSERVER.reset(token)
        if not operator.has_started:
            postgres.start()

    assert (operator.has_started, summary["objective"]) == (True, 85)


def run_locally(url, out):
    result = CliRunner().invoke(app, ["run", "lines", url, "--out", str(out), "--local", "--json"])
    return result.exit_code, json.loads(result.stdout)["status"], result.stderr.count("Trying again")


def test_a_database_that_stays_down_is_a_failure(database, postgres, tmp_path):
    postgres.stop()
    try:
        assert run_locally(database, tmp_path) == (1, "failed", 1)
    finally:
        postgres.start()


def test_a_missing_table_or_a_wrong_password_is_invalid_input(database, postgres, tmp_path, monkeypatch):
    with postgres.connect(database) as connection:
        connection.execute("DROP TABLE orders")
    assert run_locally(database, tmp_path) == (3, "invalid_input", 0)
    monkeypatch.setenv("PGPASSWORD", "wrong")
    assert run_locally(database, tmp_path) == (3, "invalid_input", 0)
