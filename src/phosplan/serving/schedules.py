"""Makes up for the newest run of each schedule, if that was missed or has crashed."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from prefect.server.schemas.schedules import SCHEDULE_TYPES
from pydantic import TypeAdapter

from phosplan.flows.cases import find_weekly_cases
from phosplan.flows.environment import SCHEDULED_TAG
from phosplan.flows.forms import is_planner_unused
from phosplan.flows.isolation import PROCESS_DIED
from phosplan.models.core.errors import PhosplanError
from phosplan.models.registry import PLANNERS
from phosplan.serving.crashes import list_live_run_ids
from phosplan.serving.server_api import Json, ServerApi
from phosplan.tasks.schedule_status import ScheduleStatus

_MAKE_UP_TAG = "made-up"
_SCHEDULE_LABEL = "phosplan.schedule"
_MISSED = "Missed"
# A plan that crashes every time, as for lack of memory, must not be tried for ever.
MAX_CRASHES = 3
# For this long after a crash, the run's own hook may still be sending its message.
_HOOK_TIME = timedelta(minutes=1)

_SCHEDULE_PARSER: TypeAdapter[SCHEDULE_TYPES] = TypeAdapter(SCHEDULE_TYPES)


@dataclass(frozen=True)
class Schedule:
    """One schedule of a deployment, as the server has it at the time `now`."""

    api: ServerApi
    name: str  # the deployment's, such as weekly/monday
    deployment: Json
    schedule: Json
    now: datetime

    @property
    def is_active(self) -> bool:
        return bool(self.schedule["active"]) and not self.deployment["paused"]

    def make_up(self, since: datetime) -> str | None:
        """Schedule the newest due plan again if it needs that, and return a sentence that says so.

        Up to `since`, Prefect is known to have created the schedule's runs.
        """
        runs = self._newest_runs
        if runs and runs[0]["state_name"] == _MISSED:
            # Prefect creates only the next few runs ahead, so a long stop leaves no trace of the later ones.
            since = min(since, _due_time(runs[0]))
        due = max(filter(None, (self._find_last_time(since), *map(_due_time, runs))), default=None)
        tries = [run for run in runs if _due_time(run) == due]
        crashes = list(filter(_has_crashed, tries))
        is_settled = any(run not in crashes and run["state_name"] != _MISSED for run in tries)
        if due is None or is_settled or len(crashes) >= MAX_CRASHES:
            return None
        if crashes and list_live_run_ids() & {run["id"] for run in crashes}:
            return None  # what is left of it could still publish
        self._create_run(due, tries[0]["id"] if tries else "")
        what = "crashed" if crashes else "was missed"
        return f"The run of {self.name} for {due:%Y-%m-%d %H:%M} UTC {what}, and is made up for now."

    def find_given_up_run(self) -> Json | None:
        """Return the last try of a plan that has crashed too often, once its hook has had the time to tell of it."""
        runs = self._newest_runs
        if sum(map(_has_crashed, runs)) < MAX_CRASHES or runs[0]["state_type"] != "CRASHED":
            return None
        return runs[0] if datetime.fromisoformat(runs[0]["state"]["timestamp"]) + _HOOK_TIME < self.now else None

    def describe(self) -> ScheduleStatus:
        """Return how the schedule stands, for the board."""
        runs, following = self._newest_runs, self._list_times(self.now, 1)
        last = runs[0] if runs else None
        return ScheduleStatus(
            deployment=self.name,
            planners=self._list_planners(),
            last_due=_due_time(last) if last else None,
            last_state=last["state_type"] if last else None,
            has_crashed=any(map(_has_crashed, runs)),
            next_due=following[0] if following else None,
        )

    @cached_property
    def _newest_runs(self) -> list[Json]:
        """The runs for the newest time that has fallen due, with the latest try first."""
        due = _filter_due_runs(self.deployment, self.now)
        recent = self.api.call(
            "POST", "/flow_runs/filter", {"flow_runs": due, "sort": "EXPECTED_START_TIME_DESC", "limit": 50}
        )
        own = [run for run in recent if self._is_own(run)]
        newest = [run for run in own if _due_time(run) == _due_time(own[0])]
        return sorted(newest, key=lambda run: datetime.fromisoformat(run["created"]), reverse=True)

    def _is_own(self, run: Json) -> bool:
        """Return whether a run comes from this schedule. One without a slug gets a new id at each start."""
        slug = run["labels"].get(_SCHEDULE_LABEL, (run["created_by"] or {}).get("display_value"))
        slugs = {each["slug"] for each in self.deployment["schedules"]}
        return bool(self.schedule["slug"] == (slug if slug in slugs else None))

    def _find_last_time(self, since: datetime) -> datetime | None:
        """Return the last of the schedule's times between `since` and now."""
        last = None
        while times := [time for time in self._list_times(last or since, 1000, self.now) if time != last]:
            last = times[-1]
        return last

    def _list_times(self, start: datetime, most: int, end: datetime | None = None) -> list[datetime]:
        definition: Any = _SCHEDULE_PARSER.validate_python(self.schedule["schedule"])
        times = asyncio.run(definition.get_dates(most, start, end))
        return [time.astimezone(self.now.tzinfo) for time in times]

    def _create_run(self, due: datetime, last_try: str) -> None:
        """Create a run that is scheduled for the time that has passed, so that its horizon starts on that day."""
        slug = self.schedule["slug"] or ""
        run = {
            "state": {"type": "SCHEDULED", "state_details": {"scheduled_time": due.isoformat()}},
            "parameters": self.schedule["parameters"],
            "tags": [SCHEDULED_TAG, _MAKE_UP_TAG],
            "labels": {_SCHEDULE_LABEL: slug},
            "idempotency_key": f"make-up {self.deployment['id']} {slug} {due.isoformat()} {last_try}",
            # Prefect's scheduler does not check the parameters either. Wrong ones must fail the run, and not `serve`.
            "enforce_parameter_schema": False,
        }
        self.api.call("POST", f"/deployments/{self.deployment['id']}/create_flow_run", run)

    def _list_planners(self) -> list[str]:
        """Return the planners for which a run of this schedule should publish a plan."""
        given = self.deployment["parameters"] | self.schedule["parameters"]
        planner = given.get("planner", self.name.partition("/")[0])
        try:
            if "cases" in given:
                return list(find_weekly_cases(given["cases"]).cases)
            if given.get("skip_unused") and is_planner_unused(planner, given["case"], Path(given["out"])):
                return []
        except (PhosplanError, OSError, KeyError):  # the cases are gone, so whatever was planned before is affected
            return [name for name in PLANNERS if Path(given.get("out", ""), "latest", name).exists()]
        return [planner] if planner in PLANNERS else []


def list_active_schedules(api: ServerApi, deployments: dict[str, Json], now: datetime) -> Iterator[Schedule]:
    """Yield the schedules of these deployments that are not paused."""
    schedules = (Schedule(api, name, one, each, now) for name, one in deployments.items() for each in one["schedules"])
    return (schedule for schedule in schedules if schedule.is_active)


def mark_missed_runs(api: ServerApi, deployment: Json, now: datetime) -> None:
    """End the scheduled runs that fell due while no worker ran. Otherwise all would run, with their old parameters."""
    waiting = _filter_due_runs(deployment, now) | {"state": {"type": {"any_": ["SCHEDULED"]}}}
    for run in api.find("flow_runs", flow_runs=waiting):
        message = "It was due while phosplan was stopped. The newest missed run of a schedule is made up for."
        api.end_run("flow_runs", run, "CANCELLED", message, name=_MISSED)


def _filter_due_runs(deployment: Json, now: datetime) -> Json:
    return {
        "deployment_id": {"any_": [deployment["id"]]},
        "tags": {"all_": [SCHEDULED_TAG]},
        "expected_start_time": {"before_": now.isoformat()},
    }


def _has_crashed(run: Json) -> bool:
    """Return whether a run has lost a process. A weekly run outlives that of a planner, and then ends as Failed."""
    message = (run["state"] or {}).get("message") or ""
    return bool(run["state_type"] == "CRASHED" or (run["state_type"] == "FAILED" and PROCESS_DIED in message))


def _due_time(run: Json) -> datetime:
    return datetime.fromisoformat(run["expected_start_time"])
