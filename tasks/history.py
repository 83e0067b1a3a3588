"""Declares and fills the tables that every run publishes, whatever its planner and its outcome."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.models.core.errors import PhosplanError
from phosplan.models.core.tables import Column, ColumnKind, Frames, Table, integer, number, text
from phosplan.models.replanning.actuals import ORDER_ACTUALS, STOCK_ACTUALS
from phosplan.models.replanning.order_status import ORDER_STATUS
from phosplan.models.replanning.plan_changes import CHANGES
from phosplan.tasks.mine_to_ship import chain_tables
from phosplan.tasks.reading.sources import describe_source
from phosplan.tasks.record import RunRecord
from phosplan.tasks.stored_runs import FORMAT_VERSION, list_runs

RUNS = Table(
    "runs",
    "One row: the run and its outcome. Read over all runs, it is the history.",
    (
        text("planner", "The name of the planner."),
        text("status", "How it ended: optimal, feasible, infeasible, no_plan, invalid_input or failed."),
        Column("started_at", ColumnKind.INSTANT, "When the run began."),
        Column("finished_at", ColumnKind.INSTANT, "When its outcome was known."),
        number("objective", "", "The value that the plan minimises, such as its cost.", nullable=True),
        number("bound", "", "No plan that serves the orders equally well has a lower objective.", nullable=True),
        number(
            "gap",
            "fraction",
            "The most by which the plan can miss the best: (objective − bound) / objective.",
            nullable=True,
        ),
        integer("orders", "", "The number of orders in the input.", nullable=True),
        text("solver", "What solved it: gurobi, highs, or search for the planner's own search.", nullable=True),
        number("solve_seconds", "s", "How long the solve took."),
        integer("errors", "", "The number of errors in the input."),
        integer("warnings", "", "The number of warnings on the input."),
        text("message", "The outcome in a sentence or two."),
        text("source", "Where the input was read."),
        text("phosplan_version", "The version that made the run."),
        integer("format_version", "", "The version of the format of the run's folder."),
        text("follows", "The run whose plan it rolled forward or changed.", nullable=True),
        text("notes", "Where it comes from, and what has changed."),
    ),
)
KEY_FIGURES = Table(
    "key_figures",
    "The planner's own key figures. Empty without a plan.",
    (text("name", "The figure."), number("value", "", "Its value."), text("unit", "Its unit; may be empty.")),
    key=("name",),
)
PROBLEMS = Table(
    "problems",
    "Errors and warnings in the input.",
    (
        text("severity", "It is error or warning. Only an error stops the run."),
        text("file", "The file or sheet."),
        integer("row", "", "The row, counted as an editor does.", nullable=True),
        text("column", "The column or setting.", nullable=True),
        text("value", "The value, as it was written.", nullable=True),
        text("message", "What is wrong."),
        text("advice", "What to do."),
    ),
)
CHECKS = Table(
    "checks",
    "Every rule that was applied to the input or to the plan.",
    (
        text("stage", "What the rule was applied to: input or plan."),
        text("subject", "The table, or the name of the plan's rule."),
        text("rule", "What it demands."),
        integer("findings", "", "How often it was not met."),
    ),
)
COMMON_TABLES = (ORDER_STATUS, ORDER_ACTUALS, STOCK_ACTUALS, CHANGES, RUNS, KEY_FIGURES, PROBLEMS, CHECKS)


def common_tables(record: RunRecord) -> Frames:
    """Fill those tables for a run, by name."""
    figures = record.view.figures if record.view else ()
    return {
        **{
            table.name: record.shared_tables.get(table.name, table.frame([]))
            for table in (*chain_tables(record.run.planner_name), ORDER_STATUS, ORDER_ACTUALS, STOCK_ACTUALS, CHANGES)
        },
        RUNS.name: RUNS.frame([_run(record)]),
        KEY_FIGURES.name: KEY_FIGURES.frame(
            [{"name": each.name, "value": float(each.value), "unit": each.unit} for each in figures]
        ),
        PROBLEMS.name: PROBLEMS.frame([asdict(problem) for problem in record.problems]),
        CHECKS.name: CHECKS.frame([dict(zip(CHECKS.schema, row, strict=True)) for row in _checks(record)]),
    }


def read_history(out: Path) -> pl.DataFrame:
    """Return the table `runs` over all runs in an output folder, newest first. A damaged run is left out."""
    rows = []
    for run in list_runs(out):
        try:
            rows.append(run.outcome)
        except PhosplanError as error:
            logging.getLogger("phosplan").warning("%s It is left out.", error)
    return pl.DataFrame(rows, schema={"run_id": pl.String(), **RUNS.schema}).sort("finished_at", descending=True)


def _run(record: RunRecord) -> dict[str, Any]:
    orders = record.ingested.tables["orders"] if record.ingested else None
    return record.summary() | {
        "started_at": record.run.started_at,
        "finished_at": record.finished_at,
        "orders": orders.typed.height if orders and not orders.raw.broken else None,
        "errors": record.count("error"),
        "warnings": record.count("warning"),
        "source": describe_source(record.run.derived.origin if record.run.derived else record.run.case),
        "phosplan_version": version("phosplan"),
        "format_version": FORMAT_VERSION,
        "follows": record.lineage.follows if record.lineage else None,
        "notes": " ".join(record.notes),
    }


def _checks(record: RunRecord) -> Iterator[tuple[str, str, str, int]]:
    for tested in record.validation.rule_results if record.validation else ():
        yield "input", tested.subject, tested.demand, len(tested.problems)
    if record.verdict:
        found = Counter(violation.rule for violation in record.verdict.violations)
        yield from (("plan", name, demand, found[name]) for name, demand in record.verdict.rules.items())
