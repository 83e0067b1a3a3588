"""Looks after the flow runs of a `serve`: when it starts, every few seconds while it runs, and when it stops."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import httpx
from prefect.logging.handlers import APILogHandler

from phosplan.flows.notifications import notify_of_crash
from phosplan.serving.crashes import crash_interrupted_runs, end_abandoned_parts
from phosplan.serving.deployments import delete_waiting_runs, list_deployments
from phosplan.serving.homes import Home
from phosplan.serving.schedules import list_active_schedules, mark_missed_runs
from phosplan.serving.server_api import Json, ServerApi
from phosplan.tasks.schedule_status import write_schedule_status

_CHECK_SECONDS = 10
# The server runs automations in the background, and does not say when it is done.
_AUTOMATION_SECONDS = 10


class Supervisor:
    """Sees to it that no run stays Running without a process, and that no scheduled plan is lost."""

    def __init__(self, api: ServerApi, home: Home, out: Path, announce: Callable[[str], None]) -> None:
        self._api, self._home, self._out, self._announce = api, home, out, announce
        # Registering deletes the runs that Prefect has created ahead, so one that falls due just then has no run.
        self._checked_until = datetime.now(UTC)
        self._next_check = 0.0
        self._registered_before = set(home.registered_ids)

    def recover(self) -> None:
        """Clear up after the last stop, and make up for what it has cost. Call it before the worker starts."""
        self._crash_runs("Its process was gone when phosplan started again.")
        for deployment in self._list_own_deployments().values():
            mark_missed_runs(self._api, deployment, datetime.now(UTC))
        self._check()

    def check_now_and_then(self) -> None:
        """Look for crashed and missed runs, unless that was done a few seconds ago."""
        if time.monotonic() >= self._next_check:
            try:
                self._check()
            except (httpx.HTTPError, OSError) as error:
                self._announce(f"The schedules could not be checked, which is tried again: {error}")

    def stop(self) -> None:
        """End the runs that were under way. Call it once the worker and the board have ended, but not the server."""
        has_crashed = self._crash_runs("phosplan was stopped during the run.")
        now = datetime.now(UTC)
        schedules = list_active_schedules(self._api, self._list_own_deployments(), now)
        write_schedule_status(self._out, [schedule.describe() for schedule in schedules])
        APILogHandler().flush()  # what the runs' logs say of their messages must reach the server before it stops
        if has_crashed and self._api.call("POST", "/automations/count"):
            time.sleep(_AUTOMATION_SECONDS)

    def _check(self) -> None:
        now, self._next_check = datetime.now(UTC), time.monotonic() + _CHECK_SECONDS
        end_abandoned_parts(self._api)
        self._delete_runs_of_removed_schedules()
        schedules = list(list_active_schedules(self._api, self._list_own_deployments(), now))
        for schedule in schedules:
            if message := schedule.make_up(self._checked_until):
                self._announce(message)
            elif run := schedule.find_given_up_run():
                # A run that crashes before its flow is loaded has no hook to send the message.
                notify_of_crash(run["id"])
        self._checked_until = now
        write_schedule_status(self._out, [schedule.describe() for schedule in schedules])

    def _delete_runs_of_removed_schedules(self) -> None:
        """Delete what Prefect's scheduler has created from a schedule that it had read just before its removal."""
        earlier = (each for each in self._api.find("deployments") if each["id"] in self._registered_before)
        delete_waiting_runs(self._api, [each["id"] for each in earlier if not each["schedules"]])

    def _crash_runs(self, reason: str) -> bool:
        runs = crash_interrupted_runs(self._api, reason)
        for run in runs:
            self._announce(f"The run {run['name']} has ended. {reason}")
            if run["state_type"] != "CANCELLING":
                notify_of_crash(run["id"])
        return bool(runs)

    def _list_own_deployments(self) -> dict[str, Json]:
        """Return the deployments of the file. Those that users have made are theirs to look after."""
        registered = self._home.registered_ids
        return {name: each for name, each in list_deployments(self._api).items() if each["id"] in registered}
