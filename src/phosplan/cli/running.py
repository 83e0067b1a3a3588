"""Does the work of the commands that plan, compare and validate, for one planner or for a weekly run of all."""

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
from phosplan.cli.display import TerminalObserver, print_problems, print_summary
from phosplan.flows.cases import find_weekly_cases, split_settings_by_planner
from phosplan.flows.embedded import ensure_server
from phosplan.flows.environment import prepare_prefect
from phosplan.flows.isolation import IsolatedProcess
from phosplan.flows.pipeline import StepRunner, run_pipeline
from phosplan.flows.scenarios import run_scenarios_in_threads
from phosplan.flows.secrets import prefect_secret
from phosplan.models.core.errors import PhosplanError, UsageError
from phosplan.models.core.solutions import Status
from phosplan.tasks.expectation_runner import import_great_expectations
from phosplan.tasks.problems import InputProblem, InvalidInput
from phosplan.tasks.reading.urls import move_secrets_to_environment, parse_database_url
from phosplan.tasks.record import RunRecord
from phosplan.tasks.replanning import comparing
from phosplan.tasks.run import RollOptions, RunRequest, new_run_id

WEEKLY = "weekly"

# From the worst outcome to the best. A weekly run takes the worst of its planners' outcomes.
_EXIT_STATUS = {
    Status.FAILED: 1,
    Status.INVALID_INPUT: 3,
    Status.INFEASIBLE: 4,
    Status.NO_PLAN: 4,
    Status.FEASIBLE: 0,
    Status.OPTIMAL: 0,
}

PlannerCases = list[tuple[str, str | Path, Mapping[str, str]]]  # each planner to run, with its case and its settings


@dataclass(frozen=True)
class RunArguments:
    """Holds the arguments and options of a command that plans."""

    planner: str  # a planner's name, or WEEKLY for all that have a case
    case: str
    out: Path
    time_limit: float  # in seconds, for each planner
    solver: str
    seed: int
    settings: Mapping[str, str]
    roll: RollOptions | None = None  # None plans the case's own horizon

    def run_requests(self, cases: PlannerCases) -> list[RunRequest]:
        """Return a request to run each of these cases with the command's options."""
        return [
            RunRequest(name, case, self.out, self.time_limit, self.solver, self.seed, case_settings, self.roll)
            for name, case, case_settings in cases
        ]

    @property
    def flow_parameters(self) -> dict[str, Any]:
        """The options as the parameters that the planning flows have in common."""
        options = {"time_limit": self.time_limit, "solver": self.solver, "seed": self.seed}
        return options | {"out": str(self.out.absolute()), "settings": dict(self.settings)}


def plan_and_report(arguments: RunArguments, *, local: bool, as_json: bool) -> int:
    """Run the planner or planners, print their summaries, and return the command's exit status.

    The runs go through Prefect unless `local` is set.
    """
    terminal = TerminalObserver()
    summary: dict[str, Any]
    try:
        cases, problems = _find_cases(arguments.planner, arguments.case, arguments.settings)
        runs = arguments.run_requests(cases)
        print_problems(problems, stderr=True)
        with redirect_stdout(sys.stderr), terminal:
            if local:
                with IsolatedProcess() as process:
                    for run in runs:
                        run_pipeline(StepRunner(run, terminal, process if arguments.planner == WEEKLY else None))
            else:
                _run_flow(arguments, len(runs), terminal)
    except UsageError:
        raise
    except InvalidInput as error:
        print_problems(error.problems, stderr=True)
        summary = _basic_summary(arguments, Status.INVALID_INPUT, str(error), error.problems)
    except (PhosplanError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        summary = _basic_summary(arguments, Status.FAILED, str(error))
    else:
        records = terminal.records
        summary = _weekly_summary(arguments, records, problems) if arguments.planner == WEEKLY else records[0].summary()
    for record in terminal.records:
        print_summary(record, stderr=as_json or not record.plan)
    if as_json:
        print(json.dumps(summary))
    return _EXIT_STATUS[Status(summary["status"])]


def publish_derived_run(run: RunRequest, *, as_json: bool) -> int:
    """Run the pipeline for a run that is based on a stored one, print its summary, and return the exit status."""
    with TerminalObserver() as terminal:
        record = run_pipeline(StepRunner(run, terminal))
    print_summary(record, stderr=as_json or not record.plan)
    if as_json:
        print(json.dumps(record.summary()))
    return _EXIT_STATUS[record.status]


def find_input_problems(planner: str, case: str, settings: Mapping[str, str]) -> list[InputProblem]:
    """Validate a case, or all the cases of a weekly folder, and return every error and warning."""
    try:
        cases, problems = _find_cases(planner, case, settings)
    except InvalidInput as error:
        return list(error.problems)
    return list(problems) + [
        replace(problem, file=f"{name}/{problem.file}") if planner == WEEKLY else problem
        for name, source, case_settings in cases
        for problem in api.validate(name, source, settings=case_settings)
    ]


def _find_cases(planner: str, case: str, settings: Mapping[str, str]) -> tuple[PlannerCases, Sequence[InputProblem]]:
    """Return the cases to run and, for a weekly run, the problems with the content of its folder."""
    if planner != WEEKLY:
        return [(planner, case, settings)], ()
    week = find_weekly_cases(case)
    planner_settings = split_settings_by_planner(week.cases, settings)
    return [(name, source, planner_settings[name]) for name, source in week.cases.items()], week.problems


def run_comparison(
    arguments: RunArguments, files: Sequence[Path], workers: int | None, dask: str | None
) -> dict[str, Any]:
    """Plan a case and its scenario files, publish their comparison, and return its summary.

    They run in local threads or, if `dask` is a scheduler's address, on that cluster as a Prefect flow.
    """
    (base,) = arguments.run_requests([(arguments.planner, arguments.case, arguments.settings)])
    with redirect_stdout(sys.stderr), TerminalObserver() as terminal:
        if dask is None:
            folder = comparing.new_comparison_folder(arguments.out)
            runs = comparing.scenario_requests(base, files, folder, prefect_secret)
            return comparing.publish_comparison(
                arguments.planner, run_scenarios_in_threads(runs, workers, terminal.on_notice), folder
            )
        with _prefect_session(terminal):
            from phosplan.flows.replanning import compare

            paths = [str(file.absolute()) for file in files]
            parameters: dict[str, Any] = arguments.flow_parameters | {
                "case": _case_parameter(arguments.case),
                "scenarios": paths,
                "dask": dask,
            }
            return cast(dict[str, Any], compare(planner=arguments.planner, **parameters))


@contextmanager
def _prefect_session(terminal: TerminalObserver) -> Iterator[None]:
    """Make a Prefect server available to the flows that run in this block, and show their progress on the terminal."""
    terminal.show_status("starting Prefect")
    prepare_prefect()
    # The terminal shows the run itself, so Prefect prints nothing. Prefect's log still goes to the server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with ensure_server() as wait_for_the_server:
        from phosplan.flows import planning

        import_great_expectations()
        wait_for_the_server()
        planning.OBSERVER.set(terminal)
        try:
            yield
        except PhosplanError:
            raise
        except Exception as error:
            advice = "Try --local, which needs no server."
            raise PhosplanError(f"Prefect could not run the flow: {error} {advice}") from error


def _run_flow(arguments: RunArguments, expected_runs: int, terminal: TerminalObserver) -> None:
    """Run the Prefect flow that fits the arguments. Raise if it ends before all the expected runs have."""
    case, parameters = _case_parameter(arguments.case), arguments.flow_parameters
    if arguments.roll:
        day = None if isinstance(arguments.roll.start, datetime) else arguments.roll.start
        parameters |= {"date": day, "discard_edits": arguments.roll.discard_edits, "explain": False}
    with _prefect_session(terminal):
        from phosplan.flows import planning

        if arguments.planner == WEEKLY:
            state = planning.weekly(cases=case, roll=bool(arguments.roll), **parameters, return_state=True)
        elif arguments.roll:
            parameters |= {"planner": arguments.planner, "case": case}
            state = planning.roll_forward(**parameters, return_state=True)
        else:
            state = planning.run_planner_flow(arguments.planner, case=case, **parameters)
    if len(terminal.records) < expected_runs:
        raise PhosplanError(state.message or "The flow run ended early.")


def _case_parameter(case: str) -> str:
    """Return a case as a flow's parameter: an absolute path, or a database URL without its password.

    Prefect stores a flow's parameters, so the password reaches the driver through this process's environment.
    """
    address = parse_database_url(case)
    return move_secrets_to_environment(case, address) if address else str(Path(case).absolute())


def _basic_summary(
    arguments: RunArguments, status: Status, message: str, problems: Iterable[InputProblem] = ()
) -> dict[str, Any]:
    """Return a JSON summary with no plan in it, for a command that failed early or as the base of a weekly one."""
    blank = dict.fromkeys(("objective", "bound", "gap", "solver", "solver_reason", "report", "workbook"))
    known = {"run_id": new_run_id(datetime.now(UTC)), "planner": arguments.planner, "status": status.value}
    rest = {"solve_seconds": 0.0, "message": message, "tables": {}, "problems": [*map(asdict, problems)]}
    return known | blank | rest


def _weekly_summary(
    arguments: RunArguments, records: list[RunRecord], problems: Sequence[InputProblem]
) -> dict[str, Any]:
    """Combine the summaries of a weekly run's planners into one, which has the worst of their statuses."""
    summaries = [record.summary() for record in records]
    errors = [str(problem) for problem in problems if problem.severity == "error"]
    statuses = [record.status for record in records] + [Status.INVALID_INPUT] * bool(errors)
    message = " ".join([f"{record.run.planner_name}: {record.headline}." for record in records] + errors)
    all_problems = [*problems, *(problem for record in records for problem in record.problems)]
    return _basic_summary(arguments, min(statuses, key=list(_EXIT_STATUS).index), message, all_problems) | {
        "solve_seconds": sum(each["solve_seconds"] for each in summaries),
        "tables": {f"{each['planner']}.{name}": file for each in summaries for name, file in each["tables"].items()},
        "runs": summaries,
    }
