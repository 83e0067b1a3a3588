"""Sends one message after each scheduled flow run, to the blocks that PHOSPLAN_NOTIFY names.

The hooks run once the flow run has its final state, so nothing that goes wrong here can change that.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from uuid import UUID

from prefect import Flow, State, get_client, runtime
from prefect.client.schemas.objects import FlowRun
from prefect.logging.loggers import flow_run_logger, get_logger
from prefect.settings import get_current_settings

from phosplan.flows.delivery import DeliveryError, configured_blocks, deliver
from phosplan.flows.environment import SCHEDULED_TAG
from phosplan.flows.messages import PlannerOutcome, compose_message

_CRASH_REPORTED_TAG = "crash-reported"

# The outcomes so far, by the id of the outermost flow run. Its hook takes them out.
_outcomes: dict[str, list[PlannerOutcome]] = {}


def note_outcome(outcome: PlannerOutcome) -> None:
    """Keep a planner's outcome for the message of the current flow run, or of the one whose subflow that is."""
    if configured_blocks():
        _outcomes.setdefault(str(runtime.flow_run.root_flow_run_id), []).append(outcome)


def notify_of_crash(flow_run_id: UUID | str) -> None:
    """Send the message of a scheduled run that has crashed, unless that has been done. This never raises."""
    if not configured_blocks():
        return
    with _logging_errors():
        with get_client(sync_client=True) as client:
            run = client.read_flow_run(UUID(str(flow_run_id)))
            if not _is_scheduled(run) or _CRASH_REPORTED_TAG in run.tags:
                return
            client.update_flow_run(run.id, tags=[*run.tags, _CRASH_REPORTED_TAG])
            title = client.read_flow(run.flow_id).name
        reason = f"The run crashed. {(run.state and run.state.message) or ''}"
        _send(run, title, _outcomes.pop(str(run.id), []), reason)


def board_or_prefect_link(flow_run_id: UUID | None = None) -> str:
    """Return the address of the board or, if there is none, of a flow run in the Prefect UI."""
    if board := os.environ.get("PHOSPLAN_PUBLIC_URL") or os.environ.get("PHOSPLAN_BOARD_URL"):
        return board
    settings = get_current_settings()
    prefect = settings.ui_url or (settings.api.url or "").removesuffix("/api")
    return f"{prefect}/runs/flow-run/{flow_run_id}" if prefect and flow_run_id else prefect


def _notify_of_end(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    outcomes = _outcomes.pop(str(flow_run.id), [])
    if _is_scheduled(flow_run) and (outcomes or state.name != "Skipped"):
        with _logging_errors():
            _send(flow_run, flow.name, outcomes, None if state.is_completed() else state.message or "")


def _notify_of_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    notify_of_crash(flow_run.id)


# The options that make a flow send its message: `@flow(**NOTIFYING)`.
NOTIFYING: dict[str, Any] = {
    "on_completion": [_notify_of_end],
    "on_failure": [_notify_of_end],
    "on_crashed": [_notify_of_crash],
}


def _is_scheduled(run: FlowRun) -> bool:
    return run.parent_task_run_id is None and (run.auto_scheduled or SCHEDULED_TAG in run.tags)


def _send(run: FlowRun, title: str, outcomes: Sequence[PlannerOutcome], failure: str | None) -> None:
    """Send a run's message to each block, and say in the run's log how that went."""
    message, log = compose_message(title, outcomes, failure, board_or_prefect_link(run.id)), flow_run_logger(run)
    for name in configured_blocks():
        try:
            deliver(message, name)
        except DeliveryError as error:
            log.error("The message to %s was not delivered. %s", name, error)
        else:
            log.info("The message to %s was sent.", name)


@contextmanager
def _logging_errors() -> Iterator[None]:
    try:
        yield
    except Exception:
        get_logger("phosplan").exception("The message of a scheduled run could not be sent.")
