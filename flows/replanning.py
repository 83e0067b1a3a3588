"""The Prefect flows that build on published runs: explain, apply, promise and compare."""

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
    OutPath,
    Overrides,
    PlannerName,
    PromisingPlannerName,
    RunOrPlanner,
    Seed,
    SolverName,
    TimeLimit,
    absolute,
    case_at,
)
from phosplan.flows.planning import carry_out, explain_and_show
from phosplan.flows.scenarios import default_workers, run_scenario
from phosplan.flows.secrets import prefect_secret
from phosplan.models.core.solutions import SolveOptions
from phosplan.tasks.replanning import comparing, promising
from phosplan.tasks.replanning.offers import offer_request
from phosplan.tasks.run import RunRequest
from phosplan.tasks.stored_runs import find_run_or_newest

Outcome = dict[str, Any] | State[Any]


@flow(name="explain", description="Says why a run has no plan and offers repairs, or what a blend's limits cost.")
def explain(
    run: RunOrPlanner, out: OutPath, time_limit: TimeLimit = 50, solver: SolverName = "auto", seed: Seed = 0
) -> dict[str, Any]:
    return explain_and_show(
        find_run_or_newest(absolute(out, "out"), run), Path(out), SolveOptions(time_limit, solver, seed)
    )


@flow(name="apply", description="Makes the changes of an offer, and publishes the plan.")
def apply(
    run: RunOrPlanner,
    offer: Annotated[int, Field(ge=1, description="Its number in the run's explanation.")],
    out: OutPath,
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
) -> Outcome:
    folder = absolute(out, "out")
    return carry_out(
        offer_request(folder, find_run_or_newest(folder, run), offer, time_limit=time_limit, solver=solver, seed=seed)
    )


@flow(name="promise", description="Says whether and when a quantity can be delivered, and adds the order if asked to.")
def promise(
    planner: PromisingPlannerName,
    product: Annotated[str, Field(description="The product.")],
    quantity: Annotated[float, Field(gt=0, description="In the unit of the orders.")],
    due: Annotated[str, Field(description="Like 2027-01-20 or 2027-01-20 06:00, in the case's time zone.")],
    out: OutPath,
    accept: Annotated[str, Field(description="The id under which to add the order, if it is on time.")] = "",
    now: Annotated[str, Field(description="Nothing changes before this time. Empty: the clock.")] = "",
) -> Outcome:
    run, desk = promising.load_promiser(promising.require_latest_plan(absolute(out, "out"), planner))
    answer = promising.answer_enquiry(run.planner, run.case, desk, product, quantity, due, now, accept or None)
    create_markdown_artifact(artifacts.escaped(answer.message), key=f"{planner}-promise")
    if not accept:
        return answer.summary()
    return (
        carry_out(promising.acceptance_request(run, Path(out), answer))
        if answer.on_time
        else Failed(message=answer.message)
    )


class _Parcel:
    """Prefect and Dask take a dataclass apart, frames and all, and the server would store a flow's."""

    def __init__(self, runs: dict[str, RunRequest]) -> None:
        self.runs = runs


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="{name}")
def scenario(name: str, parcel: Any) -> comparing.ScenarioOutcome:
    return run_scenario(parcel.runs[name])


@flow(name="scenarios")
def _side_by_side(parcel: Any) -> dict[str, comparing.ScenarioOutcome]:
    futures = {name: scenario.submit(name, _Parcel({name: run})) for name, run in parcel.runs.items()}
    return {name: future.result() for name, future in futures.items()}


@flow(name="compare", description="Plans a case and its scenarios, and compares them. The plan of record stays.")
def compare(
    planner: PlannerName,
    case: CasePath,
    scenarios: Annotated[list[str], Field(description="Scenario files, or folders of them. Absolute paths.")],
    out: OutPath,
    time_limit: TimeLimit = 60,
    solver: SolverName = "auto",
    seed: Seed = 0,
    settings: Overrides = None,
    workers: Annotated[int, Field(ge=0, description="Scenarios at a time on this machine. 0: one for two cores.")] = 0,
    dask: Annotated[str, Field(description="The address of a Dask scheduler, such as tcp://host:8786.")] = "",
) -> dict[str, Any]:
    base = RunRequest(planner, case_at(case, planner), absolute(out, "out"), time_limit, solver, seed, settings or {})
    folder = comparing.new_comparison_folder(Path(out))
    runs = comparing.scenario_requests(
        base, [absolute(each, "scenarios") for each in scenarios], folder, prefect_secret
    )
    outcomes = _side_by_side.with_options(task_runner=_runner(workers, dask), validate_parameters=False)(_Parcel(runs))
    summary = comparing.publish_comparison(planner, outcomes, folder)
    create_table_artifact(
        summary["scenarios"], key=f"{planner}-comparison", description=artifacts.escaped(summary["report"])
    )
    return summary


def _runner(workers: int, dask: str) -> Any:
    if not dask:
        return ThreadPoolTaskRunner(max_workers=workers or default_workers())
    from prefect_dask.task_runners import DaskTaskRunner

    return DaskTaskRunner(address=dask)
