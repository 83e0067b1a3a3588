"""Tests a table against the site's own Great Expectations suite, which the mapping file names."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from phosplan.tasks.expectation_runner import import_great_expectations, run_site_expectation
from phosplan.tasks.expectations import to_tested_cells
from phosplan.tasks.ingest import IngestedTable, Severity
from phosplan.tasks.problems import InputProblem, RuleResult

_COLUMN_ARGUMENTS = ("column", "column_A", "column_B", "column_list")
_UNSHOWN_ARGUMENTS = ("batch_id", "result_format", "catch_exceptions", "condition_parser")


def check_site_suite(loaded: IngestedTable) -> Iterator[RuleResult]:
    """Yield the result of each expectation in a table's suite, if it has one and could be read."""
    if (suite := loaded.raw.suite) is None or loaded.raw.broken:
        return
    for number, written in enumerate(suite.expectations, 1):
        demand = _describe(written)
        try:
            problems = _find_problems(loaded, written, f"{demand} ({suite.file})")
        except ValueError as error:
            message = f"Expectation {number} ({written['type']}) cannot be tested: {' '.join(str(error).split())}"
            advice = "Correct it. A suite uses phosplan's names for the columns, and sees their typed values."
            problems = [InputProblem(file=suite.file, message=f"{message.rstrip('.')}.", advice=advice)]
        yield RuleResult(loaded.table.name, f"{demand}.", problems)


def _describe(written: Mapping[str, Any]) -> str:
    """Return an expectation's description, or else its type and arguments, with no full stop."""
    arguments = (f"{key}={value}" for key, value in written["kwargs"].items() if key not in _UNSHOWN_ARGUMENTS)
    return str(written.get("description") or f"{written['type']} with {', '.join(arguments)}").rstrip(".")


def _find_problems(loaded: IngestedTable, written: Mapping[str, Any], rule: str) -> list[InputProblem]:
    """Test one expectation. Raise `ValueError` if it is wrong, so that it never passes for met or for broken."""
    columns = _named_columns(written["kwargs"])
    for name in (*columns, *_condition_columns(written["kwargs"].get("row_condition"))):
        if name not in loaded.table.schema:
            raise ValueError(f"{loaded.table.name} has no column {name}, only {', '.join(loaded.table.schema)}")
    expectation = _build_expectation(written)
    result = run_site_expectation(to_tested_cells(loaded.typed.drop("_row")), expectation)
    if result.success:
        return []
    if not result.result:
        raise ValueError(_find_exception_message(result.exception_info))
    severity: Severity = "error" if expectation.severity == "critical" else "warning"
    message, advice = f"This breaks the site's rule: {rule}.", "Correct the data, or change the rule."
    if positions := result.result.get("unexpected_index_list"):
        rows = loaded.typed["_row"].gather(positions).to_list()
        return loaded.locate_problems(rows, [*columns, *loaded.table.schema][0], message, advice, severity)
    if "observed_value" in result.result:
        message += f" It has {str(result.result['observed_value'])[:200]}."
    return [InputProblem(severity=severity, file=loaded.raw.file, message=message, advice=advice)]


def _named_columns(arguments: Mapping[str, Any]) -> list[str]:
    named = (arguments[key] for key in _COLUMN_ARGUMENTS if key in arguments)
    return [str(name) for each in named for name in (each if isinstance(each, list) else [each])]


def _condition_columns(condition: object) -> Iterator[str]:
    """Yield the columns that a row condition names. Refuse one in text, which pandas would run as code."""
    if isinstance(condition, dict):
        if "column" in condition:
            column = condition["column"]
            yield str(column.get("name") if isinstance(column, dict) else column)
        elif not condition.get("conditions"):
            raise ValueError("Its row_condition must be made of comparisons of columns")
        for each in condition.get("conditions", ()):
            yield from _condition_columns(each)
    elif condition is not None:
        raise ValueError("Its row_condition is text. Build it with Column(...), which is saved as an object")


def _build_expectation(written: Mapping[str, Any]) -> Any:
    """Create an expectation from the form in which Great Expectations saves it."""
    gx = import_great_expectations()
    kept = {key: written[key] for key in ("type", "severity") if written.get(key)}
    arguments = {key: value for key, value in written["kwargs"].items() if key not in ("result_format", "batch_id")}
    if "$PARAMETER" in json.dumps(arguments):
        raise ValueError("It has a suite parameter, and a run gives none")
    try:
        return gx.ExpectationSuite(name="site", expectations=[{**kept, "kwargs": arguments}]).expectations[0]
    except Exception as error:  # Great Expectations has no one class for a wrong expectation
        raise ValueError(str(error.__cause__ or error)) from None


def _find_exception_message(info: Mapping[str, Any]) -> str:
    """Return the message of an internal error, which is given either by itself or for each metric."""
    entries = [info] if "exception_message" in info else info.values()
    return next((str(each["exception_message"]) for each in entries), "Great Expectations gave no result")
