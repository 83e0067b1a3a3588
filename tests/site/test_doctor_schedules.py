"""The doctor looks at a real, locked `serve`, while it runs and after it has stopped."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from phosplan.doctor import ports, prefect_state, schedules
from phosplan.flows.server_lock import find_secret
from tests.support import mine


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        return one.getsockname()[1], other.getsockname()[1]


@contextmanager
def serving(home, cases, out, port, board_port):
    options = ["--cases", cases, "--out", out, "--port", port, "--board-port", board_port, "--lock-prefect"]
    command = [sys.executable, "-m", "phosplan", "serve", *map(str, options)]
    environment = os.environ | {"PREFECT_HOME": str(home), "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "1"}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True, umask=0) as serve:
        try:
            assert any(line.startswith("Ready") for line in serve.stdout)
            url = f"http://127.0.0.1:{port}/api"
            with httpx.Client(base_url=url, auth=tuple(find_secret(url, home).split(":")), trust_env=False) as api:
                yield api
        finally:
            serve.terminate()
            serve.communicate()


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(prefect_state, "find_prefect_home", lambda: tmp_path / "home")
    monkeypatch.setattr(prefect_state, "_read_database_setting", lambda: None)
    return tmp_path / "home"


def test_a_home_without_deployments_fails_and_is_not_created(home, tmp_path):
    assert [each.verdict for each in schedules.check_schedules(tmp_path, tmp_path, free_ports()[0])] == ["failed"]
    assert not home.exists()


def test_schedules_that_are_sound_misdirected_paused_late_and_stopped(home, tmp_path):
    cases, out, (port, board_port) = tmp_path / "cases", tmp_path / "out", free_ports()
    cases.mkdir()
    mine.write(cases / "blending")

    def examine(cases=cases, out=out, check="schedule weekly/monday"):
        found = schedules.check_schedules(cases, out, port)
        return " ".join(f"{each.verdict}: {each.message}" for each in found if each.check == check)

    with serving(home, cases, out, port, board_port) as api:
        deadline = time.monotonic() + 60
        while not examine().startswith("ok"):  # until the server has created the next runs
            assert time.monotonic() < deadline, examine()
            time.sleep(0.2)
        assert [each.verdict for each in ports.check_ports(port, board_port)] == ["ok"] * 3
        assert {each.verdict for each in ports.check_ports(board_port, port)} == {"failed"}
        assert [folder.stat().st_mode & 0o777 for folder in (out, home)] == [0o700] * 2
        assert examine(cases=tmp_path / "other").startswith("failed: It reads")
        assert examine(out=tmp_path / "other").startswith("failed: It writes")
        assert examine(check="schedules") == ""
        assert examine(out=tmp_path / "other", check="schedules").startswith("unknown: No `phosplan serve` runs")
        assert examine(cases=None).startswith("unknown")

        monday = api.get("/deployments/name/weekly/monday").json()["id"]
        api.patch("/work_pools/phosplan", json={"is_paused": True}).raise_for_status()
        api.post(f"/deployments/{monday}/pause_deployment").raise_for_status()
        due = {"scheduled_time": (datetime.now(UTC) - timedelta(hours=1)).isoformat()}
        late = {"state": {"type": "SCHEDULED", "state_details": due}, "tags": ["auto-scheduled"]}
        api.post(f"/deployments/{monday}/create_flow_run", json=late).raise_for_status()
        while_running = examine()

    assert while_running.startswith("warning: It is paused. failed: Its work pool or queue is paused")
    assert "failed: It is late" in while_running
    assert examine() == while_running
    assert examine(check="schedules").startswith("failed: No schedule fires")
