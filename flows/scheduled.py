"""Tells a flow which scheduled time it plans for, and skips a plan that an earlier try has already published."""

from typing import Any
from uuid import UUID

from prefect import State, get_client
from prefect.runtime import flow_run
from prefect.states import Completed

from phosplan.flows.environment import SCHEDULED_TAG
from phosplan.flows.messages import PlannerOutcome
from phosplan.flows.notifications import note_outcome
from phosplan.tasks.run import RunRequest, ScheduledTime
from phosplan.tasks.scheduled_plans import find_scheduled_plan


def find_scheduled_time() -> ScheduledTime | None:
    """Return the deployment and the time of the scheduled run that this flow run is, or is a part of.

    A site's own flow may plan many cases with one planner, so its subflows do not count.
    """
    root_id = str(flow_run.root_flow_run_id)
    with get_client(sync_client=True) as client:
        root = client.read_flow_run(UUID(root_id))
        if SCHEDULED_TAG not in root.tags or root.deployment_id is None or root.expected_start_time is None:
            return None
        flow_name = client.read_flow(root.flow_id).name
        if flow_name != "weekly" and root_id != str(flow_run.id):
            return None
        return ScheduledTime(f"{flow_name}/{client.read_deployment(root.deployment_id).name}", root.expected_start_time)


def skip_if_published(run: RunRequest) -> State[Any] | None:
    """Return the state in which a scheduled run ends if it has nothing left to do, or else None."""
    if not (run.scheduled and run.out and (plan := find_scheduled_plan(run.out, run.planner_name, run.scheduled))):
        return None
    # The try that published it crashed before it could tell of it.
    note_outcome(PlannerOutcome(run.planner_name, True, f"It was published earlier. {plan.outcome['message']}"))
    message = f"The plan {plan.id} of {run.planner_name} is already published for this time, or for a later one."
    summary = {"run_id": plan.id, "planner": run.planner_name, "status": plan.outcome["status"], "message": message}
    return Completed(name="Skipped", message=message, data=summary)
