"""Carries out the commands that plan, and `validate`, for one planner or for the week."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast

from phosplan import api
from phosplan.cli.display import Terminal, print_problems, print_summary
from phosplan.flows.cases import find_weekly_cases, weekly_settings
from phosplan.flows.embedded import ensure_server
from phosplan.flows.environment import prepare_prefect
from phosplan.flows.pipeline import StepRunner, run_pipeline
from phosplan.flows.scenarios import run_scenarios_in_threads
from phosplan.flows.secrets import prefect_secret
from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.models.core.solutions import Status
from phosplan.tasks.expectations import great_expectations
from phosplan.tasks.problems import InputProblem, InvalidInput
from phosplan.tasks.reading.urls import parse_database_url
from phosplan.tasks.record import RunRecord
from phosplan.tasks.replanning import comparing
from phosplan.tasks.run import RollOptions, RunRequest, new_run_id

WEEKLY = "weekly"

# From the worst outcome to the best. A weekly run takes the worst of its planners'.
_EXIT_STATUS = {
    Status.FAILED: 1,
    Status.INVALID_INPUT: 3,
    Status.INFEASIBLE: 4,
    Status.NO_PLAN: 4,
    Status.FEASIBLE: 0,
    Status.OPTIMAL: 0,
}

Cases = list[tuple[str, str | Path, Mapping[str, str]]]  # each planner to run, with its case and its settings


@dataclass(frozen=True)
class Order:
    """What was typed."""

    planner: str
    case: str
    out: Path
    time_limit: float
    solver: str
    seed: int
    settings: Mapping[str, str]
    roll: RollOptions | None = None

    def runs(self, cases: Cases) -> list[RunRequest]:
        return [
            RunRequest(name, case, self.out, self.time_limit, self.solver, self.seed, own, self.roll)
            for name, case, own in cases
        ]

    @property
    def parameters(self) -> dict[str, Any]:
        """Those that all flows have."""
        options = {"time_limit": self.time_limit, "solver": self.solver, "seed": self.seed}
        return options | {"out": str(self.out.absolute()), "settings": dict(self.settings)}


def carry_out(order: Order, *, local: bool, as_json: bool) -> int:
    """Returns the exit status."""
    terminal = Terminal()
    summary: dict[str, Any]
    try:
        cases, problems = _cases(order.planner, order.case, order.settings)
        runs = order.runs(cases)
        print_problems(problems, stderr=True)
        with redirect_stdout(sys.stderr), terminal:
            if local:
                for run in runs:
                    run_pipeline(StepRunner(run, terminal))
            else:
                _with_prefect(order, len(runs), terminal)
    except UsageError:
        raise
    except InvalidInput as error:
        print_problems(error.problems, stderr=True)
        summary = _outline(order, Status.INVALID_INPUT, str(error), error.problems)
    except (PhosplanError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        summary = _outline(order, Status.FAILED, str(error))
    else:
        records = terminal.records
        summary = _weekly_summary(order, records, problems) if order.planner == WEEKLY else records[0].summary()
    for record in terminal.records:
        print_summary(record, stderr=as_json or not record.plan)
    if as_json:
        print(json.dumps(summary))
    return _EXIT_STATUS[Status(summary["status"])]


def publish_sequel(run: RunRequest, *, as_json: bool) -> int:
    with Terminal() as terminal:
        record = run_pipeline(StepRunner(run, terminal))
    print_summary(record, stderr=as_json or not record.plan)
    if as_json:
        print(json.dumps(record.summary()))
    return _EXIT_STATUS[record.status]


def problems_in(planner: str, case: str, settings: Mapping[str, str]) -> list[InputProblem]:
    try:
        cases, problems = _cases(planner, case, settings)
    except InvalidInput as error:
        return list(error.problems)
    return list(problems) + [
        replace(problem, file=f"{name}/{problem.file}") if planner == WEEKLY else problem
        for name, source, own in cases
        for problem in api.validate(name, source, settings=own)
    ]


def _cases(planner: str, case: str, settings: Mapping[str, str]) -> tuple[Cases, Sequence[InputProblem]]:
    if planner != WEEKLY:
        return [(planner, case, settings)], ()
    week = find_weekly_cases(case)
    own = weekly_settings(week.cases, settings)
    return [(name, source, own[name]) for name, source in week.cases.items()], week.problems


def run_comparison(order: Order, files: Sequence[Path], workers: int | None, dask: str | None) -> dict[str, Any]:
    (base,) = order.runs([(order.planner, order.case, order.settings)])
    with redirect_stdout(sys.stderr), Terminal() as terminal:
        if dask is None:
            folder = comparing.new_comparison_folder(order.out)
            runs = comparing.scenario_requests(base, files, folder, prefect_secret)
            return comparing.publish_comparison(
                order.planner, run_scenarios_in_threads(runs, workers, terminal.notice), folder
            )
        with _prefect(terminal):
            from phosplan.flows.replanning import compare

            paths = [str(file.absolute()) for file in files]
            parameters: dict[str, Any] = order.parameters | {
                "case": _as_parameter(order.case),
                "scenarios": paths,
                "dask": dask,
            }
            return cast(dict[str, Any], compare(planner=order.planner, **parameters))


@contextmanager
def _prefect(terminal: Terminal) -> Iterator[None]:
    terminal.announce("starting Prefect")
    prepare_prefect()
    # The terminal has its own account of the run. Prefect's log still goes to the server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with ensure_server() as wait_for_the_server:
        from phosplan.flows import planning

        great_expectations()
        wait_for_the_server()
        planning.OBSERVER.set(terminal)
        try:
            yield
        except PhosplanError:
            raise
        except Exception as error:
            advice = "Try --local, which needs no server."
            raise PhosplanError(f"Prefect could not run the flow: {error} {advice}") from error


def _with_prefect(order: Order, expected: int, terminal: Terminal) -> None:
    case, given = _as_parameter(order.case), order.parameters
    if order.roll:
        day = None if isinstance(order.roll.start, datetime) else order.roll.start
        given |= {"date": day, "discard_edits": order.roll.discard_edits, "explain": False}
    with _prefect(terminal):
        from phosplan.flows import planning

        if order.planner == WEEKLY:
            state = planning.weekly(cases=case, roll=bool(order.roll), **given, return_state=True)
        elif order.roll:
            state = planning.roll_forward(**given | {"planner": order.planner, "case": case}, return_state=True)
        else:
            state = planning.run_planner(order.planner, case=case, **given)
    if len(terminal.records) < expected:
        raise PhosplanError(state.message or "The flow run ended early.")


def _as_parameter(case: str) -> str:
    """Prefect stores a flow's parameters, so a password reaches the driver through this process's environment."""
    address = parse_database_url(case)
    if address and address.password:
        os.environ["PGPASSWORD"] = address.password
    return address.url if address else str(Path(case).absolute())


def _outline(order: Order, status: Status, message: str, problems: Iterable[InputProblem] = ()) -> dict[str, Any]:
    """The summary of what is not one planner's published run."""
    blank = dict.fromkeys(("objective", "bound", "gap", "solver", "solver_reason", "report", "workbook"))
    known = {"run_id": new_run_id(datetime.now(UTC)), "planner": order.planner, "status": status.value}
    return (
        known | blank | {"solve_seconds": 0.0, "message": message, "tables": {}, "problems": [*map(asdict, problems)]}
    )


def _weekly_summary(order: Order, records: list[RunRecord], problems: Sequence[InputProblem]) -> dict[str, Any]:
    summaries = [record.summary() for record in records]
    errors = [str(problem) for problem in problems if problem.severity == "error"]
    statuses = [record.status for record in records] + [Status.INVALID_INPUT] * bool(errors)
    message = " ".join([f"{record.run.planner_name}: {record.headline}." for record in records] + errors)
    every = [*problems, *(problem for record in records for problem in record.problems)]
    return _outline(order, min(statuses, key=list(_EXIT_STATUS).index), message, every) | {
        "solve_seconds": sum(each["solve_seconds"] for each in summaries),
        "tables": {f"{each['planner']}.{name}": file for each in summaries for name, file in each["tables"].items()},
        "runs": summaries,
    }
