"""Ends the flow runs whose process is gone as Crashed. Prefect alone would leave them Running for ever."""

from collections.abc import Iterator

from phosplan.flows.environment import BOARD_JOB_TAG
from phosplan.serving.orphans import FLOW_RUN_VARIABLE, list_processes
from phosplan.serving.server_api import WORK_POOL, Json, ServerApi

_UNDER_WAY = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}


def list_live_run_ids() -> set[str]:
    """Return the ids of the flow runs that have a process on this machine."""
    return {variables[FLOW_RUN_VARIABLE] for _, variables in list_processes() if FLOW_RUN_VARIABLE in variables}


def crash_interrupted_runs(api: ServerApi, reason: str) -> list[Json]:
    """End the runs of the worker and of the board, which must both be stopped, and return those runs.

    The runs of other pools and of commands are left alone, since their processes may be alive.
    """
    of_worker = api.find("flow_runs", flow_runs=_UNDER_WAY, work_pools={"name": {"any_": [WORK_POOL]}})
    of_board = api.find("flow_runs", flow_runs=_UNDER_WAY | {"tags": {"all_": [BOARD_JOB_TAG]}})
    alive = list_live_run_ids()
    runs = [run for run in (*of_worker, *of_board) if run["id"] not in alive and not _is_subflow(run)]
    for run in runs:
        api.end_run("flow_runs", run, "CANCELLED" if run["state_type"] == "CANCELLING" else "CRASHED", reason)
    end_abandoned_parts(api)
    return runs


def end_abandoned_parts(api: ServerApi) -> None:
    """End the subflows and tasks of flow runs that have crashed. The worker reports only the crash of the whole."""
    for run in filter(_is_subflow, api.find("flow_runs", flow_runs=_UNDER_WAY, sort="EXPECTED_START_TIME_ASC")):
        for parent in _find_crashed_parent(api, run):
            api.end_run("flow_runs", run, "CRASHED", f"It was part of the run {parent['name']}, which has crashed.")
    for task in api.find("task_runs", task_runs=_UNDER_WAY, flow_runs={"state": {"type": {"any_": ["CRASHED"]}}}):
        api.end_run("task_runs", task, "CRASHED", "Its flow run has crashed.")


def _is_subflow(run: Json) -> bool:
    """Return whether a flow run shares the process of the flow run that has called it."""
    return bool(run["parent_task_run_id"]) and not run["deployment_id"]


def _find_crashed_parent(api: ServerApi, run: Json) -> Iterator[Json]:
    calling_task = {"id": {"any_": [run["parent_task_run_id"]]}}
    yield from api.find("flow_runs", task_runs=calling_task, flow_runs={"state": {"type": {"any_": ["CRASHED"]}}})
