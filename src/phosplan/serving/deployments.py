"""Registers the deployments of a prefect.yaml, and takes the schedules from those that are no longer in it."""

import re
from collections.abc import Iterator
from pathlib import Path

from prefect.workers.process import ProcessWorker

from phosplan.flows.scheduled import SCHEDULED_TAG
from phosplan.models.core.errors import PhosplanError
from phosplan.serving.homes import Home
from phosplan.serving.processes import ProcessLauncher
from phosplan.serving.server_api import WORK_POOL, Json, ServerApi

_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def register_deployments(api: ServerApi, launcher: ProcessLauncher, home: Home, file: Path) -> Iterator[str]:
    """Make the server's deployments those of the file, and yield what the operator should know of them."""
    _ensure_work_pool(api)
    printed = launcher.run_process("deploy", "--all", "--no-prompt", "--prefect-file", str(file))
    if printed is None:
        raise PhosplanError(f"The deployments in {file} could not be registered; see {launcher.log}.")
    # The names in the file may be templates, so Prefect's own output says best which deployments it holds.
    in_file, before = set(_ID.findall(printed)), home.registered_ids
    deployments = list_deployments(api)
    for name, deployment in deployments.items():
        if deployment["id"] in in_file:
            yield from _describe_pauses(name, deployment)
        elif deployment["id"] in before and deployment["schedules"]:
            _unschedule(api, deployment)
            yield f"{name} is no longer in {file.name}, so it is no longer scheduled."
    home.record_registered(in_file & {deployment["id"] for deployment in deployments.values()})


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


def _describe_pauses(name: str, deployment: Json) -> Iterator[str]:
    if deployment["paused"]:
        yield f"{name} is paused, and stays so. Resume it in the Prefect UI."
    for schedule in deployment["schedules"]:
        if not (schedule["active"] or deployment["paused"]):
            which = f"The schedule {schedule['slug']}" if schedule["slug"] else "A schedule"
            yield f"{which} of {name} is paused, and stays so. Resume it in the Prefect UI."


def _unschedule(api: ServerApi, deployment: Json) -> None:
    """Remove a deployment's schedules and the runs that they have left waiting. It stays, with its history."""
    waiting = {"deployment_id": {"any_": [deployment["id"]]}, "state": {"type": {"any_": ["SCHEDULED"]}}}
    for run in api.find("flow_runs", flow_runs=waiting | {"tags": {"all_": [SCHEDULED_TAG]}}):
        api.call("DELETE", f"/flow_runs/{run['id']}")
    for schedule in deployment["schedules"]:
        api.call("DELETE", f"/deployments/{deployment['id']}/schedules/{schedule['id']}")
