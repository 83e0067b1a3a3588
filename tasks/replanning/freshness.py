"""Tests with Great Expectations that the export of a roll is recent, new and whole.

Its age is told on the plan's own calendar, and not by a clock or a file's date. So it is the same for files, frames and
databases, and for a study of another year.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import polars as pl
import polars.selectors as cs

from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.contract.replanner import Moment, PlannedCase
from phosplan.models.core.periods import time_zone_of
from phosplan.models.core.tables import Case, Table
from phosplan.models.core.views import format_amount, format_local_time
from phosplan.models.replanning.exports import ExportSummary
from phosplan.models.replanning.horizons import as_instant
from phosplan.tasks.expectations import meet_expectations
from phosplan.tasks.ingest import IngestedCase, Severity
from phosplan.tasks.problems import InputProblem, RuleResult
from phosplan.tasks.stored_runs import StoredRun

_EXPORT = "the export"
_LOST_ROWS = "The export has lost most rows"
# An export that is older than this is an alert, whatever max_export_age_hours allows.
_ALERT_HOURS = 24
# A small table can halve in the ordinary way. These are the rows that it must have had for an alert, and for a refusal.
_LEAST_ROWS_TO_ALERT, _LEAST_ROWS_TO_REFUSE = 4, 10


@dataclass(frozen=True)
class _ExportRule:
    """An expectation of a frame, with the problem that it gives if it is not met."""

    subject: str
    demand: str
    expected: tuple[pl.DataFrame, str, dict[str, Any]]
    problem: InputProblem


def check_freshness(
    planner: Planner, ingested: IngestedCase, case: Case, export: ExportSummary, last: StoredRun | None
) -> list[RuleResult]:
    """Return the result of each rule on the export as a whole. `case` has the new horizon."""
    rules = [_age_rule(case, export)]
    if last and (before := last.carry_over.export):
        rules += [_change_rule(export, before, last.id), *_row_rules(planner, ingested, case, before, last)]
    met = meet_expectations([rule.expected for rule in rules])
    return [
        RuleResult(rule.subject, rule.demand, [] if is_met else [rule.problem])
        for rule, is_met in zip(rules, met, strict=True)
    ]


def is_about_export(file: str, message: str) -> bool:
    """Return whether a problem that a run has stored comes from one of these rules."""
    return file == _EXPORT or message.startswith(_LOST_ROWS)


def describe_old_export(case: Case, export: ExportSummary) -> str | None:
    """Return the alert for an export that is more than a day old when the horizon starts, or else None."""
    return _age_rule(case, export).problem.message if _age_hours(case, export) > _ALERT_HOURS else None


def _age_hours(case: Case, export: ExportSummary) -> float:
    return (as_instant(case, case.settings["horizon_start"]) - export.as_of) / timedelta(hours=1)


def _age_rule(case: Case, export: ExportSummary) -> _ExportRule:
    """Return the rule on the age: the limit that refuses the export if that is passed, and else the one that alerts."""
    hours = _age_hours(case, export)
    most = case.settings["max_export_age_hours"]
    is_refused = most is not None and hours > most
    limit = most if is_refused else _ALERT_HOURS
    when = format_local_time(export.as_of, time_zone_of(case))
    message = f"The export is {format_amount(hours)} h old: it shows the plant as of {when}."
    advice = "Export it anew. If it is newer than that, give its time in the setting exported_at."
    if is_refused:
        message = f"{message} max_export_age_hours allows {format_amount(limit)}."
    arguments = {"column": "age_hours", "max_value": limit}
    return _ExportRule(
        _EXPORT,
        f"It is at most {format_amount(limit)} h old when the horizon starts.",
        (pl.DataFrame({"age_hours": [hours]}), "ExpectColumnValuesToBeBetween", arguments),
        InputProblem(severity="error" if is_refused else "warning", file=_EXPORT, message=message, advice=advice),
    )


def _change_rule(export: ExportSummary, before: ExportSummary, run_id: str) -> _ExportRule:
    arguments = {"column": "digest", "value_set": [before.digest]}
    message = f"The export is unchanged since the run {run_id}."
    return _ExportRule(
        _EXPORT,
        "It differs from the export of the last plan.",
        (pl.DataFrame({"digest": [export.digest]}), "ExpectColumnValuesToNotBeInSet", arguments),
        InputProblem(severity="warning", file=_EXPORT, message=message, advice="Check that it is still being made."),
    )


def _row_rules(
    planner: Planner, ingested: IngestedCase, case: Case, before: ExportSummary, last: StoredRun
) -> Iterator[_ExportRule]:
    """Yield a rule for each table that should still have some rows: it keeps at least half of them."""
    for table in planner.inputs:
        # The rows that belong to an order or a ship go with it.
        owners = ("orders", "in_progress", "ships")
        if table.name != "orders" and any(each.references in owners for each in table.columns):
            continue
        had, loaded = before.row_counts.get(table.name, 0), ingested.tables[table.name]
        # An order book that has become empty is an alert, however small it was.
        least = 1 if table.name == "orders" and loaded.typed.is_empty() else _LEAST_ROWS_TO_ALERT
        if had < least:
            continue
        lasting = min(had, _count_lasting_rows(planner, table, last, case.settings["horizon_start"]))
        if lasting < least:
            continue
        is_refused = lasting >= _LEAST_ROWS_TO_REFUSE and not case.settings["accept_lost_rows"]
        severity: Severity = "error" if is_refused else "warning"
        message = f"{_LOST_ROWS} of {table.name}: it has {loaded.typed.height:,}, and had {had:,}."
        advice = "Check that it is complete." + " If it is, set accept_lost_rows to true for this run." * is_refused
        yield _ExportRule(
            table.name,
            "It keeps at least half of the last export's rows that are not over.",
            (loaded.typed.select("_row"), "ExpectTableRowCountToBeBetween", {"min_value": (lasting + 1) // 2}),
            InputProblem(severity=severity, file=loaded.raw.file, message=message, advice=advice),
        )


def _count_lasting_rows(planner: Planner, table: Table, last: StoredRun, start: Moment) -> int:
    """Count the rows of the last case that are not over at `start`: orders not yet begun, and rows with dates ahead."""
    frame = last.case.tables[table.name]
    if table.name == "orders":
        return frame.height - len(planner.rollover.started_work(PlannedCase(last.case, last.plan), start).made)
    times = frame.select(cs.datetime() if isinstance(start, datetime) else cs.date())
    if not times.width:
        return frame.height
    return times.filter((pl.max_horizontal(pl.all()) >= start).fill_null(True)).height
