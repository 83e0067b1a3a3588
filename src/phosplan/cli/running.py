"""Carries out `run` and `validate`, for one planner or for the week."""

import json
import os
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from phosplan import api
from phosplan.cli.display import Terminal, print_problems, print_summary
from phosplan.flows.cases import weekly_cases, weekly_settings
from phosplan.flows.environment import prepare_prefect, while_the_server_starts
from phosplan.flows.pipeline import Steps, run_pipeline
from phosplan.models.errors import PhosplanError, UsageError
from phosplan.models.solving import Status
from phosplan.tasks.choice import choosing
from phosplan.tasks.expectations import great_expectations
from phosplan.tasks.problems import InputProblem, InvalidInput
from phosplan.tasks.reading.sources import describe
from phosplan.tasks.record import Record
from phosplan.tasks.run import Run, new_run_id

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

    def runs(self) -> list[Run]:
        return [
            Run(planner, case, self.out, self.time_limit, self.solver, self.seed, settings)
            for planner, case, settings in _cases(self.planner, self.case, self.settings)
        ]


def carry_out(order: Order, *, local: bool, as_json: bool) -> int:
    """Returns the exit status."""
    terminal = Terminal()
    summary: dict[str, Any]
    try:
        runs = order.runs()
        with redirect_stdout(sys.stderr), terminal:
            if local:
                for run in runs:
                    run_pipeline(Steps(run, terminal))
            else:
                _with_prefect(order, len(runs), terminal)
    except UsageError:
        raise
    except InvalidInput as error:
        print_problems(error.problems, stderr=True)
        summary = _outline(order, Status.INVALID_INPUT, str(error)) | {"problems": [*map(asdict, error.problems)]}
    except (PhosplanError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        summary = _outline(order, Status.FAILED, str(error))
    else:
        records = terminal.records
        summary = _weekly_summary(order, records) if order.planner == WEEKLY else records[0].summary()
    for record in terminal.records:
        print_summary(record, stderr=as_json or not record.plan)
    if as_json:
        print(json.dumps(summary))
    return _EXIT_STATUS[Status(summary["status"])]


def publish_choice(out: Path, run_id: str, point: int, *, as_json: bool) -> int:
    with Terminal() as terminal:
        record = run_pipeline(Steps(choosing(out, run_id, point), terminal))
    print_summary(record, stderr=as_json or not record.plan)
    if as_json:
        print(json.dumps(record.summary()))
    return _EXIT_STATUS[record.status]


def problems_in(planner: str, case: str, settings: Mapping[str, str]) -> list[InputProblem]:
    try:
        cases = _cases(planner, case, settings)
    except InvalidInput as error:
        return list(error.problems)
    return [
        replace(problem, file=f"{name}/{problem.file}") if planner == WEEKLY else problem
        for name, source, own in cases
        for problem in api.validate(name, source, settings=own)
    ]


def _cases(planner: str, case: str, settings: Mapping[str, str]) -> list[tuple[str, str | Path, Mapping[str, str]]]:
    """Each planner to run, with its case and its settings."""
    if planner != WEEKLY:
        return [(planner, case, settings)]
    cases, skipped = weekly_cases(Path(case))
    for name in skipped:
        print(f"Warning: {name} is skipped: no planner has that name.", file=sys.stderr)
    own = weekly_settings(cases, settings)
    return [(name, source, own[name]) for name, source in cases.items()]


def _with_prefect(order: Order, expected: int, terminal: Terminal) -> None:
    terminal.announce("starting Prefect")
    prepare_prefect()
    # The terminal has its own account of the run. Prefect's log still goes to the server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with while_the_server_starts():
        from phosplan.flows import planning

        great_expectations()
    planning.OBSERVER.set(terminal)
    case = describe(order.case)
    shared = {
        "out": str(order.out.absolute()),
        "time_limit": order.time_limit,
        "solver": order.solver,
        "seed": order.seed,
        "settings": dict(order.settings),
    }
    try:
        if order.planner == WEEKLY:
            state = planning.weekly(cases=case, **shared, return_state=True)
        else:
            state = planning.run_planner(order.planner, case=case, **shared)
    except Exception as error:
        raise PhosplanError(f"Prefect could not run the flow: {error} Try --local, which needs no server.") from error
    if len(terminal.records) < expected:
        raise PhosplanError(state.message or "The flow run ended early.")


def _outline(order: Order, status: Status, message: str) -> dict[str, Any]:
    """The summary of what is not one planner's published run."""
    blank = dict.fromkeys(("objective", "bound", "gap", "solver", "solver_reason", "report", "workbook"))
    known = {"run_id": new_run_id(datetime.now(UTC)), "planner": order.planner, "status": status.value}
    return known | blank | {"solve_seconds": 0.0, "message": message, "tables": {}, "problems": []}


def _weekly_summary(order: Order, records: list[Record]) -> dict[str, Any]:
    summaries = [record.summary() for record in records]
    worst = min((record.status for record in records), key=list(_EXIT_STATUS).index)
    message = " ".join(f"{record.run.planner_name}: {record.headline}." for record in records)
    return _outline(order, worst, message) | {
        "solve_seconds": sum(each["solve_seconds"] for each in summaries),
        "tables": {f"{each['planner']}.{name}": file for each in summaries for name, file in each["tables"].items()},
        "problems": [problem for each in summaries for problem in each["problems"]],
        "runs": summaries,
    }
