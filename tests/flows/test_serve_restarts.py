"""Stops, kills, restarts and examines one site's `serve`. A start is slow, so the tests share a few, in order."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import httpx
import psutil
import pytest
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.blocks.system import Secret

from phosplan.doctor import ports, prefect_state, schedules
from phosplan.flows.environment import SCHEDULED_TAG
from phosplan.serving.server_api import connect
from phosplan.tasks.schedule_status import read_schedule_status
from tests.support import boards, mine, plant
from tests.support.mocks import WebHandler, listening
from tests.support.postgres import free_port

PHOSPLAN = [sys.executable, "-m", "phosplan"]
# Its times are a year apart, so none comes during the tests unless they move it. Prefect looks 100 days ahead.
YEARLY = {"interval": 365 * 86400, "anchor_date": (datetime.now(UTC) - timedelta(days=300)).isoformat()}


def wait_for(condition, seconds=300, pause=0.25):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(pause)
    return result


def deployment(name, flow="weekly", slugs=("yearly",)):
    parameters = {"cases": "{{ $PHOSPLAN_CASES }}", "out": "{{ $PHOSPLAN_OUT }}", "solver": "highs"}
    return {
        "name": name,
        "entrypoint": f"phosplan.flows.planning.{flow}",
        "work_pool": {"name": "phosplan"},
        "parameters": parameters,
        "schedules": [YEARLY | {"slug": slug} for slug in slugs],
    }


class Site:
    """A folder with cases, a Prefect home and an output folder, and the `serve` that runs on them."""

    def __init__(self, folder, out="out"):
        self.folder, self.out, self.port, self.process = folder, folder / out, free_port(), None
        self.environment = os.environ | {"PREFECT_HOME": str(folder / "prefect")}
        self.environment["PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS"] = "2"
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self, deployments, *options, board_port=0):
        """Start `serve`, and keep what it has printed by the time that it is ready."""
        file = self.out.with_suffix(".yaml")
        file.write_text(json.dumps({"pull": [], "deployments": deployments}))
        command = [*PHOSPLAN, "serve", "--cases", "cases", "--out", self.out, "--deployments", file, *options]
        command += ["--port", str(self.port), "--board-port", str(board_port)]
        self.process = psutil.Popen(
            command, cwd=self.folder, env=self.environment, stdout=subprocess.PIPE, text=True, umask=0
        )
        self.printed, self.board_port = "", board_port
        while "Ready" not in self.printed:
            self.printed += (line := self.process.stdout.readline())
            assert line, self.printed

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.terminate()
            self.process.communicate(timeout=120)

    @property
    def secret_file(self):
        return self.folder / "prefect" / "phosplan" / f"secret-{self.port}"

    def connect(self):
        return connect(self.url, self.secret_file.read_text().strip() if self.secret_file.exists() else None)

    def call(self, *arguments):
        with self.connect() as api:
            return api.call(*arguments)

    def runs_of(self, name):
        """Return the runs of a deployment of the weekly flow that have fallen due, in the order of their creation."""
        due = {"expected_start_time": {"before_": datetime.now(UTC).isoformat()}}
        runs = self.call("POST", "/flow_runs/filter", {"flow_runs": due, "deployments": {"name": {"any_": [name]}}})
        return sorted(runs, key=lambda run: run["created"])

    def read(self, name):
        return self.call("GET", f"/deployments/name/weekly/{name}")

    def plans(self, planner):
        return list(self.out.glob(f"runs/{planner}/*"))

    def examine(self, check="schedule weekly/monday", **folders):
        """Return what the doctor says in one check of the schedules, if it is given these folders or the site's."""
        folders = {"cases": self.folder / "cases", "out": self.out} | folders
        with patch.multiple(
            prefect_state, find_prefect_home=lambda: self.folder / "prefect", _read_database_setting=lambda: None
        ):
            found = schedules.check_schedules(**folders, port=self.port)
            return " ".join(f"{each.verdict}: {each.message}" for each in found if each.check == check)

    def query(self, sql):
        """Read Prefect's database, which also works while the server is stopped."""
        with closing(sqlite3.connect(self.folder / "prefect" / "prefect.db", timeout=60)) as database:
            return database.execute(sql).fetchall()


@pytest.fixture(scope="module")
def webhook():
    with listening(WebHandler) as server:
        yield server


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"))
    mine.write(site.folder / "cases" / "blending")
    plant.write(site.folder / "cases" / "lines")
    boards.add_users(site.out)
    yield site
    site.stop()


@pytest.fixture(scope="module")
def locked(site):
    """The site's first start."""
    deployments = [*map(deployment, ("monday", "removed", "paused", "held")), deployment("fewer", slugs="ab")]
    site.start([*deployments, deployment("none")], "--lock-prefect", "--notify", "message", board_port=free_port())
    return site


@pytest.fixture(scope="module")
def stopped(locked, webhook):
    """The site after changes in the UI, and after a stop during a scheduled run that has published one planner."""
    site, monday = locked, locked.read("monday")
    with site.connect() as api:
        Secret(value="a password").save("erp")
        for name in ("message", "automation"):
            url = f"http://{webhook.address}/{name}/hook"
            block = CustomWebhookNotificationBlock(name=name, url=url, json_data={"text": "{{body}}"}).save(name)
        trigger = {"type": "event", "expect": ["prefect.flow-run.Crashed"], "posture": "Reactive", "threshold": 1}
        action = {"type": "send-notification", "block_document_id": str(block), "body": "{{ flow.name }}"}
        api.call("POST", "/automations/", {"name": "crash", "trigger": trigger, "actions": [action]})
        own = {"name": "own", "flow_id": monday["flow_id"], "entrypoint": monday["entrypoint"]}
        api.call("POST", "/deployments/", own | {"work_pool_name": "phosplan", "schedules": [{"schedule": YEARLY}]})
        paused = site.read("paused")
        api.call("PATCH", f"/deployments/{paused['id']}/schedules/{paused['schedules'][0]['id']}", {"active": False})
        api.call("POST", f"/deployments/{site.read('held')['id']}/pause_deployment")
        api.call("POST", "/flow_runs/", {"flow_id": own["flow_id"], "tags": ["board"], "state": {"type": "RUNNING"}})
        soon = YEARLY | {"anchor_date": (datetime.now(UTC) + timedelta(seconds=8)).isoformat()}
        api.call("PATCH", f"/deployments/{monday['id']}", {"schedules": [{"slug": "yearly", "schedule": soon}]})
    wait_for(lambda: site.plans("blending"), pause=0.01)
    site.children = site.process.children(recursive=True)
    for child in site.children:
        with suppress(psutil.Error):
            if "PREFECT__FLOW_RUN_ID" in child.environ():
                child.suspend()
    site.stop()
    return site


@pytest.fixture(scope="module")
def trial(stopped):
    """Another output folder with the same Prefect home, served while the site is stopped."""
    trial = Site(stopped.folder, "trial")
    trial.before = stopped.query("SELECT * FROM deployment, deployment_schedule")
    trial.start([deployment("monday")])
    yield trial
    trial.stop()


@pytest.fixture(scope="module")
def restarted(stopped):
    """The site's second start, not locked and with less in its file."""
    deployments = [*map(deployment, ("monday", "paused", "held")), deployment("fewer", slugs="a")]
    stopped.start([*deployments, deployment("none", slugs="")], "--notify", "message")
    return stopped


def test_a_locked_server_refuses_a_stranger_and_lets_the_account_run(locked, tmp_path):
    assert httpx.post(f"{locked.url}/api/flow_runs/filter", trust_env=False).status_code == 401
    assert (locked.secret_file.stat().st_mode & 0o777, "Warning" in locked.printed) == (0o600, False)
    command = [*PHOSPLAN, "run", "blending", "cases/blending", "--out", tmp_path, "--solver", "highs"]
    subprocess.run(command, cwd=locked.folder, env=locked.environment | {"PREFECT_API_URL": f"{locked.url}/api"})

    (run,) = locked.call("POST", "/flow_runs/filter", {"flows": {"name": {"any_": ["blending"]}}})
    assert run["state_type"] == "COMPLETED"
    assert locked.secret_file.read_text().strip() not in locked.printed + (locked.out / "serve.log").read_text()


def test_a_second_serve_of_the_same_folder_is_refused(locked):
    command = [*PHOSPLAN, "serve", "--out", locked.out, "--port", str(free_port()), "--board-port", "0"]
    result = subprocess.run(command, env=locked.environment, capture_output=True, text=True)

    assert (result.returncode, "is running for" in result.stderr) == (1, True)
    assert locked.read("monday")["parameters"]["cases"] == str(locked.folder / "cases")


def test_the_doctor_tells_a_sound_site_from_one_with_other_folders_or_ports(locked, tmp_path):
    wait_for(lambda: locked.examine().startswith("ok"), seconds=60)  # until the server has created the next run

    assert [each.verdict for each in ports.check_ports(locked.port, locked.board_port)] == ["ok"] * 3
    assert {each.verdict for each in ports.check_ports(locked.board_port, locked.port)} == {"failed"}
    assert locked.examine(cases=tmp_path).startswith("failed: It reads")
    assert locked.examine(out=tmp_path).startswith("failed: It writes")
    assert locked.examine(cases=None).startswith("unknown")
    assert locked.examine("schedules") == ""
    assert locked.examine("schedules", out=tmp_path).startswith("unknown: No `phosplan serve` runs")


def test_a_stop_ends_the_run_as_crashed_and_tells_of_it(stopped, webhook):
    states = stopped.query("SELECT state_type FROM flow_run WHERE state_type NOT IN ('SCHEDULED', 'COMPLETED')")

    assert (stopped.process.returncode, set(states)) == (0, {("CRASHED",)})
    assert psutil.wait_procs(stopped.children, timeout=10)[1] == []
    # Prefect holds back the events of a run that was scheduled only minutes before, but not those of the board's job.
    assert "/automation/hook" in dict(webhook.received)
    (message,) = [text for path, text in webhook.received if path == "/message/hook"]
    assert "phosplan was stopped during the run" in message
    assert stopped.query("SELECT count(*) FROM log WHERE message = 'The message to message was sent.'") == [(1,)]
    (status,) = [each for each in read_schedule_status(stopped.out) if each.deployment == "weekly/monday"]
    assert (status.last_state, status.planners) == ("CRASHED", ["blending", "lines"])


def test_a_trial_has_the_secrets_and_leaves_the_schedules_alone(stopped, trial):
    assert trial.read("monday")["parameters"]["out"] == str(trial.out)
    with trial.connect() as api:
        assert (Secret.load("erp").get(), api.find("automations")) == ("a password", [])
    assert stopped.query("SELECT * FROM deployment, deployment_schedule") == trial.before


def test_a_trial_beside_a_locked_site_is_locked_and_private(trial):
    assert httpx.post(f"{trial.url}/api/block_documents/filter", trust_env=False).status_code == 401
    assert [folder.stat().st_mode & 0o777 for folder in (trial.out, trial.folder / "prefect")] == [0o700] * 2


def test_killing_serve_leaves_no_process(trial):
    children = trial.process.children(recursive=True)
    trial.process.send_signal(signal.SIGKILL)
    trial.process.communicate()

    assert len(children) >= 3
    assert [each for each in psutil.wait_procs(children, timeout=10)[1] if each.status() != "zombie"] == []


def test_the_next_start_makes_up_for_the_run_and_publishes_nothing_twice(restarted, webhook):
    assert "crashed, and is made up for now" in restarted.printed
    wait_for(lambda: restarted.runs_of("monday")[-1]["state_type"] in ("COMPLETED", "FAILED"))
    crashed, made_up = restarted.runs_of("monday")

    assert (crashed["state_type"], made_up["state_type"]) == ("CRASHED", "COMPLETED")
    assert (crashed["auto_scheduled"], crashed["expected_start_time"]) == (True, made_up["expected_start_time"])
    assert [len(restarted.plans(planner)) for planner in ("blending", "lines")] == [1, 1]
    (text,) = wait_for(
        lambda: [text for _, text in webhook.received if "It was published earlier." in text], seconds=60
    )
    assert (text.count("blending:"), text.count("lines:")) == (1, 1)


def test_what_is_removed_from_the_file_is_no_longer_scheduled(restarted):
    counts = {name: len(restarted.read(name)["schedules"]) for name in ("removed", "none", "fewer", "own")}

    assert counts == {"removed": 0, "none": 0, "fewer": 1, "own": 1}
    # The scheduler can create a run from a schedule that it has read just before the removal.
    stray = {"state": {"type": "SCHEDULED", "state_details": {"scheduled_time": "2100-01-01T00:00:00Z"}}}
    restarted.call(
        "POST", f"/deployments/{restarted.read('removed')['id']}/create_flow_run", stray | {"tags": [SCHEDULED_TAG]}
    )
    unscheduled = {"deployments": {"name": {"any_": ["removed", "none"]}}}
    wait_for(lambda: restarted.call("POST", "/flow_runs/count", unscheduled) == 0, seconds=60)
    assert "weekly/removed is no longer in out.yaml" in restarted.printed


def test_a_pause_is_kept_and_announced(restarted):
    assert (restarted.read("paused")["schedules"][0]["active"], restarted.read("held")["paused"]) == (False, True)
    assert "The schedule yearly of weekly/paused is paused" in restarted.printed
    assert "weekly/held is paused" in restarted.printed


def test_the_site_keeps_its_secrets_and_is_warned_of_an_open_server(restarted):
    with restarted.connect() as api:
        assert (Secret.load("erp").get(), len(api.find("automations"))) == ("a password", 1)
    assert "restricted rights, but Prefect is open" in restarted.printed


def test_the_doctor_finds_what_is_paused_late_and_stopped(restarted):
    due = {"scheduled_time": (datetime.now(UTC) - timedelta(hours=1)).isoformat()}
    late = {"state": {"type": "SCHEDULED", "state_details": due}, "tags": ["auto-scheduled"]}
    restarted.call("PATCH", "/work_pools/phosplan", {"is_paused": True})
    restarted.call("POST", f"/deployments/{restarted.read('held')['id']}/create_flow_run", late)
    while_running = restarted.examine("schedule weekly/held")
    restarted.stop()

    assert while_running.startswith("warning: It is paused. failed: Its work pool or queue is paused")
    assert "failed: It is late" in while_running
    assert restarted.examine("schedule weekly/held") == while_running
    assert restarted.examine("schedules").startswith("failed: No schedule fires")
