"""Registers the deployments of a prefect.yaml, and takes the schedules from those that are no longer in it."""

import re
from collections.abc import Iterator
from pathlib import Path

from prefect.workers.process import ProcessWorker

from phosplan.flows.environment import SCHEDULED_TAG
from phosplan.models.core.errors import PhosplanError
from phosplan.serving.homes import Home
from phosplan.serving.processes import ProcessLauncher
from phosplan.serving.server_api import WORK_POOL, Json, ServerApi

_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def register_deployments(api: ServerApi, launcher: ProcessLauncher, home: Home, file: Path) -> Iterator[str]:
    """Make the server's deployments those of the file, and yield what the operator should know of them."""
    _ensure_work_pool(api)
    before, registered = _read_schedule_versions(api), set(home.registered_ids)
    printed = launcher.run_process("deploy", "--all", "--no-prompt", "--prefect-file", str(file))
    if printed is None:
        raise PhosplanError(f"The deployments in {file} could not be registered; see {launcher.log}.")
    # The names in the file may be templates, so it is Prefect that tells what the file holds: it prints the id of each
    # deployment, and writes each schedule again. It never deletes either.
    in_file = set(_ID.findall(printed)) | {key for key, _ in _read_schedule_versions(api) - before}
    for name, deployment in list_deployments(api).items():
        schedules = deployment["schedules"]
        if deployment["id"] in in_file:
            removed = [each for each in schedules if each["id"] in registered - in_file]
            _remove_schedules(api, deployment, removed)
            yield from (
                f"{_name_schedule(name, each)} is no longer in {file.name}, and is removed." for each in removed
            )
            yield from _describe_pauses(name, deployment["paused"], [each for each in schedules if each not in removed])
        elif deployment["id"] in registered and schedules:
            _remove_schedules(api, deployment, schedules)
            yield f"{name} is no longer in {file.name}, so it is no longer scheduled."
    home.record_registered(in_file)


def _read_schedule_versions(api: ServerApi) -> set[tuple[str, str]]:
    """Return the id of every schedule, with the time at which it was last written."""
    return {(each["id"], each["updated"]) for deployment in api.find("deployments") for each in deployment["schedules"]}


def list_deployments(api: ServerApi) -> dict[str, Json]:
    """Return the server's deployments by their full names, such as weekly/monday."""
    flows = {flow["id"]: flow["name"] for flow in api.find("flows")}
    return {f"{flows[each['flow_id']]}/{each['name']}": each for each in api.find("deployments")}


def _ensure_work_pool(api: ServerApi) -> None:
    """Create the pool, which `prefect work-pool create` would call the internet to do."""
    if not api.find("work_pools", work_pools={"name": {"any_": [WORK_POOL]}}):
        template = ProcessWorker.get_default_base_job_template()
        api.call("POST", "/work_pools/", {"name": WORK_POOL, "type": "process", "base_job_template": template})


def describe_paused_pool(api: ServerApi) -> Iterator[str]:
    """Yield a sentence if the work pool or one of its queues is paused, since its runs then wait for ever."""
    if api.call("GET", f"/work_pools/{WORK_POOL}")["is_paused"]:
        yield f"The work pool {WORK_POOL} is paused, so nothing runs. Resume it in the Prefect UI."
    for queue in api.find(f"work_pools/{WORK_POOL}/queues"):
        if queue["is_paused"]:
            yield f"The work queue {queue['name']} is paused, so its runs wait. Resume it in the Prefect UI."


def _describe_pauses(name: str, is_paused: bool, schedules: list[Json]) -> list[str]:
    paused = [name] if is_paused else [_name_schedule(name, each) for each in schedules if not each["active"]]
    return [f"{what} is paused, and stays so. Resume it in the Prefect UI." for what in paused]


def _name_schedule(deployment: str, schedule: Json) -> str:
    return f"The schedule {schedule['slug']} of {deployment}" if schedule["slug"] else f"A schedule of {deployment}"


def _remove_schedules(api: ServerApi, deployment: Json, schedules: list[Json]) -> None:
    """Remove some of a deployment's schedules, and the runs that they have left waiting. Its history stays."""
    for schedule in schedules:
        api.call("DELETE", f"/deployments/{deployment['id']}/schedules/{schedule['id']}")
    if schedules and schedules == deployment["schedules"]:
        # While it has other schedules, the start marks its overdue runs as missed.
        delete_waiting_runs(api, [deployment["id"]])


def delete_waiting_runs(api: ServerApi, deployment_ids: list[str]) -> None:
    """Delete the runs that a schedule has created for these deployments, and that have not begun."""
    waiting = {"state": {"type": {"any_": ["SCHEDULED"]}}, "tags": {"all_": [SCHEDULED_TAG]}}
    if deployment_ids:
        for run in api.find("flow_runs", flow_runs=waiting | {"deployment_id": {"any_": deployment_ids}}):
            api.call("DELETE", f"/flow_runs/{run['id']}")
