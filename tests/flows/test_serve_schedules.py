"""Tests which runs `serve` makes up for or ends, on a real Prefect server with no worker and no scheduler."""

from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from prefect import get_client

from phosplan.flows.isolation import PROCESS_DIED
from phosplan.serving.crashes import crash_interrupted_runs
from phosplan.serving.schedules import MAX_CRASHES, list_active_schedules, mark_missed_runs
from phosplan.serving.server_api import ServerApi

NOW = datetime(2025, 3, 20, 12, tzinfo=UTC)
SCHEDULE = {"slug": "night", "schedule": {"cron": "0 2 * * *", "timezone": "UTC"}, "parameters": {"seed": 7}}


def night(day):
    return datetime(2025, 3, day, 2, tzinfo=UTC)


@pytest.fixture
def api(prefect_url):
    with get_client(sync_client=True) as client:
        api = ServerApi(client)
        for name in {"phosplan", "other"} - {pool["name"] for pool in api.find("work_pools")}:
            api.call("POST", "/work_pools/", {"name": name, "type": "process"})
        yield api


class Nightly:
    """A deployment that is scheduled every night."""

    def __init__(self, api, pool="phosplan", **fields):
        self.api, self.flow = api, api.call("POST", "/flows/", {"name": "roll"})["id"]
        new = {"name": uuid4().hex, "flow_id": self.flow, "schedules": [SCHEDULE], "work_pool_name": pool}
        self.deployment = api.call("POST", "/deployments/", new | fields)

    def add_run(self, day, state="SCHEDULED"):
        run = {"state": {"type": "SCHEDULED", "state_details": {"scheduled_time": night(day).isoformat()}}}
        run |= {"tags": ["auto-scheduled"], "labels": {"phosplan.schedule": "night"}}
        run = self.api.call("POST", f"/deployments/{self.deployment['id']}/create_flow_run", run)
        return run if state == "SCHEDULED" else self.set_state(run, state)

    def set_state(self, run, kind, message=None):
        state = {"type": kind, "message": message}
        self.api.call("POST", f"/flow_runs/{run['id']}/set_state", {"state": state, "force": True})
        return run

    def start(self, since=NOW):
        """Do what a start of `serve` does, and return the runs that then wait for the worker."""
        mark_missed_runs(self.api, self.deployment, NOW)
        return self.check(since)

    def check(self, since=NOW):
        for schedule in list_active_schedules(self.api, {"roll/nightly": self.deployment}, NOW):
            schedule.make_up(since)
        waiting = {"deployment_id": {"any_": [self.deployment["id"]]}, "state": {"type": {"any_": ["SCHEDULED"]}}}
        return self.api.find("flow_runs", flow_runs=waiting)


def times(runs):
    return [datetime.fromisoformat(run["expected_start_time"]) for run in runs]


def test_after_a_long_stop_only_the_newest_night_is_made_up_for(api):
    nightly = Nightly(api)
    for day in (3, 4, 5):
        nightly.add_run(day)

    (run,) = nightly.start()
    assert (times([run]), run["parameters"]) == ([night(20)], {"seed": 7})
    assert times(nightly.check()) == times(nightly.start()) == [night(20)]


def test_a_new_schedule_makes_up_only_for_a_time_since_its_registration(api):
    assert Nightly(api).start() == []
    assert times(Nightly(api).start(since=night(20) - timedelta(seconds=1))) == [night(20)]


@pytest.mark.parametrize("state", ["COMPLETED", "FAILED", "CANCELLED", "RUNNING"])
def test_a_crash_is_not_made_up_for_once_a_later_run_has_started(api, state):
    nightly = Nightly(api)
    nightly.add_run(19, "CRASHED")
    nightly.add_run(20, state)

    assert nightly.start() == []


def test_the_death_of_one_planner_is_made_up_for(api):
    nightly = Nightly(api)
    nightly.set_state(nightly.add_run(20), "FAILED", f"lines: The run failed. {PROCESS_DIED} in the step solve.")

    assert times(nightly.check()) == [night(20)]


def test_a_paused_deployment_makes_up_for_nothing(api):
    nightly = Nightly(api)
    nightly.add_run(20, "CRASHED")
    nightly.deployment["paused"] = True

    assert nightly.start() == []


def test_a_missed_run_with_wrong_parameters_does_not_stop_the_start(api):
    form = {"type": "object", "properties": {"planner": {"type": "string"}}, "required": ["planner"]}
    nightly = Nightly(api, parameter_openapi_schema=form, enforce_parameter_schema=True)

    assert times(nightly.start(since=night(19))) == [night(20)]


def test_a_try_that_someone_has_deleted_does_not_hold_up_the_next(api):
    nightly = Nightly(api)
    first = nightly.add_run(20, "CRASHED")
    nightly.set_state(*nightly.check(), "CRASHED")
    api.call("DELETE", f"/flow_runs/{first['id']}")

    assert times(nightly.check()) == [night(20)]


def test_a_run_that_always_crashes_is_given_up(api):
    def find_given_up(minutes):
        later = datetime.now(UTC) + timedelta(minutes=minutes)
        (schedule,) = list_active_schedules(api, {"roll/nightly": nightly.deployment}, later)
        return schedule.find_given_up_run()

    nightly = Nightly(api)
    nightly.add_run(20, "CRASHED")
    for _ in range(MAX_CRASHES - 1):
        assert find_given_up(minutes=2) is None
        (run,) = nightly.check()
        nightly.set_state(run, "CRASHED")

    assert nightly.start() == []
    assert (find_given_up(minutes=0), find_given_up(minutes=2)["id"]) == (None, run["id"])


def test_only_the_runs_of_the_worker_and_the_board_are_ended_with_their_parts(api):
    def add(kind, **fields):
        return api.call("POST", f"/{kind}/", fields | {"state": {"type": "RUNNING"}})["id"]

    nightly = Nightly(api)
    worker, elsewhere = nightly.add_run(20, "RUNNING")["id"], Nightly(api, "other").add_run(20, "RUNNING")["id"]
    task = add("task_runs", flow_run_id=worker, task_key="subflow", dynamic_key="0")
    subflow = add("flow_runs", flow_id=nightly.flow, parent_task_run_id=task)
    job, command = add("flow_runs", flow_id=nightly.flow, tags=["board"]), add("flow_runs", flow_id=nightly.flow)
    crash_interrupted_runs(api, "It was stopped.")

    states = [api.call("GET", f"/flow_runs/{run}")["state_type"] for run in (worker, subflow, job, elsewhere, command)]
    assert states == ["CRASHED"] * 3 + ["RUNNING"] * 2
    assert api.call("GET", f"/task_runs/{task}")["state_type"] == "CRASHED"
