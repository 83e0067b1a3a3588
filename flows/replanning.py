"""Defines the Prefect flows that build on published runs: `explain`, `apply`, `promise` and `compare`."""

from pathlib import Path
from typing import Annotated, Any

from prefect import State, flow, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.states import Failed
from prefect.task_runners import ThreadPoolTaskRunner
from pydantic import Field

from phosplan.flows import artifacts
from phosplan.flows.forms import (
    CasePath,
    Now,
    OutPath,
    PlannerName,
    PlantName,
    PromisingPlannerName,
    RunOrPlanner,
    Seed,
    SettingOverrides,
    SolverName,
    TimeLimit,
    require_absolute_path,
    resolve_case,
)
from phosplan.flows.notifications import NOTIFYING
from phosplan.flows.planning import explain_and_show, run_as_tasks
from phosplan.flows.scenarios import default_workers, run_scenario
from phosplan.flows.secrets import prefect_secret
from phosplan.models.core.solutions import SolveOptions
from phosplan.tasks.replanning import comparing, promising
from phosplan.tasks.replanning.offers import offer_request
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_runs import find_run_or_newest

# A flow returns its summary, or the state that says why it has failed.
FlowResult = dict[str, Any] | State[Any]


@flow(
    name="explain",
    description="Says why a run has no plan and offers repairs, or what a blend's limits cost.",
    **NOTIFYING,
)
def explain(
    run: RunOrPlanner, out: OutPath, time_limit: TimeLimit = 50, solver: SolverName = "auto", seed: Seed = 0
) -> dict[str, Any]:
    """Say why a run has no plan and offer repairs, or say what the limits of its plan cost."""
    stored = find_run_or_newest(require_absolute_path(out, "out"), run)
    return explain_and_show(stored, Path(out), SolveOptions(time_limit, solver, seed))


@flow(name="apply", description="Makes the changes of an offer, and publishes the plan.", **NOTIFYING)
def apply(
    run: RunOrPlanner,
    offer: Annotated[int, Field(ge=1, description="Its number in the run's explanation.")],
    out: OutPath,
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
) -> FlowResult:
    """Make the changes of one of the offers from `explain`, and publish the plan."""
    folder = require_absolute_path(out, "out")
    return run_as_tasks(
        offer_request(folder, find_run_or_newest(folder, run), offer, time_limit=time_limit, solver=solver, seed=seed)
    )


@flow(
    name="promise",
    description="Says whether and when a quantity can be delivered, and adds the order if asked to.",
    **NOTIFYING,
)
def promise(
    planner: PromisingPlannerName,
    product: Annotated[str, Field(description="The product.")],
    quantity: Annotated[float, Field(gt=0, description="In the unit of the orders.")],
    due: Annotated[str, Field(description="Like 2027-01-20 or 2027-01-20 06:00, in the case's time zone.")],
    out: OutPath,
    accept: Annotated[str, Field(description="The id under which to add the order, if it is on time.")] = "",
    now: Now = "",
    accept_later: Annotated[bool, Field(description="If it cannot be on time, add it for the later time.")] = False,
    plant: PlantName = "",
) -> FlowResult:
    """Say whether the latest plan can deliver a quantity by a date. With `accept`, add the order if it is on time."""
    promising.require_order_id(accept, accept_later=accept_later)
    run, promiser = promising.load_promiser(promising.require_latest_plan(require_absolute_path(out, "out"), planner))
    answer = promising.answer_enquiry(
        run.planner, run.case, promiser, product, quantity, due, now, accept or None, plant or None
    )
    create_markdown_artifact(artifacts.escape_markdown(answer.message), key=f"{planner}-promise")
    if not accept:
        return answer.summary()
    if not answer.can_be_accepted(later=accept_later):
        return Failed(message=answer.message)
    return run_as_tasks(promising.acceptance_request(run, Path(out), answer))


class _OpaqueRuns:
    """Wraps run requests in a plain object, which Prefect and Dask pass on without looking inside.

    They would take a dataclass apart, frames and all, and the server would store one that is a flow's parameter.
    """

    def __init__(self, runs: dict[str, RunRequest]) -> None:
        self.runs = runs


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{name}")
def scenario(name: str, parcel: Any) -> comparing.ScenarioOutcome:
    """Run the scenario of this name. `parcel` is an `_OpaqueRuns` that holds its request."""
    return run_scenario(parcel.runs[name])


@flow(name="scenarios")
def _run_scenarios(parcel: Any) -> dict[str, comparing.ScenarioOutcome]:
    """Run each scenario in `parcel`, an `_OpaqueRuns`, as a parallel task, and return the outcomes by name."""
    futures = {name: scenario.submit(name, _OpaqueRuns({name: run})) for name, run in parcel.runs.items()}
    return {name: future.result() for name, future in futures.items()}


@flow(
    name="compare",
    description="Plans a case and its scenarios, and compares them. The plan of record stays.",
    **NOTIFYING,
)
def compare(
    planner: PlannerName,
    case: CasePath,
    scenarios: Annotated[list[str], Field(description="Scenario files, or folders of them. Absolute paths.")],
    out: OutPath,
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
    settings: SettingOverrides = None,
    workers: Annotated[int, Field(ge=0, description="Scenarios at a time on this machine. 0: one for two cores.")] = 0,
    dask: Annotated[str, Field(description="The address of a Dask scheduler, such as tcp://host:8786.")] = "",
) -> dict[str, Any]:
    """Plan a case and its scenarios in parallel, and publish their comparison. The latest plan stays as it is."""
    base = RunRequest(
        planner,
        resolve_case(case, planner),
        require_absolute_path(out, "out"),
        time_limit,
        solver,
        seed,
        settings or {},
    )
    folder = comparing.new_comparison_folder(Path(out))
    runs = comparing.scenario_requests(
        base, [require_absolute_path(each, "scenarios") for each in scenarios], folder, prefect_secret
    )
    subflow = _run_scenarios.with_options(task_runner=_create_task_runner(workers, dask), validate_parameters=False)
    outcomes = subflow(_OpaqueRuns(runs))
    summary = comparing.publish_comparison(planner, outcomes, folder)
    create_table_artifact(
        summary["scenarios"], key=f"{planner}-comparison", description=artifacts.escape_markdown(summary["report"])
    )
    return summary


def _create_task_runner(workers: int, dask: str) -> Any:
    """Return a task runner on the Dask scheduler at this address or, with no address, on local threads."""
    if not dask:
        return ThreadPoolTaskRunner(max_workers=workers or default_workers())
    from prefect_dask.task_runners import DaskTaskRunner

    return DaskTaskRunner(address=dask)
