"""Finds every problem in the input: within tables by Great Expectations, across tables in SQL."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from phosplan import sql
from phosplan.models.core.contract.planner import Planner
from phosplan.models.core.tables import Case
from phosplan.tasks.database import connect
from phosplan.tasks.expectations import digest_rules, find_failing_rows, list_requirements
from phosplan.tasks.ingest import IngestedCase, IngestedTable, ingest
from phosplan.tasks.problems import MAX_SIMILAR_PROBLEMS, InputProblem, RuleResult, note_unlisted, sort_problems
from phosplan.tasks.run import RunRequest
from phosplan.tasks.site_suites import check_site_suite

Tables = Mapping[str, IngestedTable]


@dataclass(frozen=True)
class Validation:
    """The outcome of validating a case: all its problems, sorted, and the result of each rule."""

    problems: tuple[InputProblem, ...]
    rule_results: tuple[RuleResult, ...]

    @property
    def passed(self) -> bool:
        """Return whether there is no error. There may be warnings."""
        return all(problem.severity != "error" for problem in self.problems)


def validate(run: RunRequest, ingested: IngestedCase) -> Validation:
    """Test an ingested case against every rule within and across its tables.

    The result includes the problems that were found in reading the case. Nothing is raised for invalid input.
    """
    readable = RuleResult("all tables", "Every file, column and value can be read.", list(ingested.problems))
    valid = run.derived.valid_tables if run.derived else ()
    results = [readable, *ingested.export_rules, *_validate_within_tables(ingested.tables, valid)]
    results += [result for loaded in ingested.tables.values() for result in check_site_suite(loaded)]
    results += validate_across_tables(run, ingested)
    problems = [problem for result in results for problem in result.problems]
    return Validation(sort_problems(problems), tuple(results))


def identify_table_rules(planner: Planner) -> str:
    """Return a text that two runs share only if the same release has tested their tables against the same rules."""
    return f"{version('phosplan')} {digest_rules((planner.settings_table, *planner.inputs))}"


def has_valid_tables(ingested: IngestedCase) -> bool:
    """Return whether every table could be read and meets the rules within it, which hold for any horizon."""
    return all(problem.severity != "error" for problem in ingested.problems) and not any(
        rows for *_, rows in find_failing_rows(ingested.tables.values())
    )


def find_errors(planner: Planner, case: Case, changed: Collection[str] = ()) -> list[InputProblem]:
    """Return the errors in a case that was valid before it was edited.

    All the rules across tables are tested, but the rules within a table only if its name is in `changed`.
    """
    run = RunRequest(planner.name, case.tables, settings=case.settings)
    with TemporaryDirectory(prefix="phosplan-") as folder:
        ingested = ingest(run, Path(folder))
        within = _validate_within_tables({name: ingested.tables[name] for name in changed}) if changed else ()
        problems = [
            problem for result in (*within, *validate_across_tables(run, ingested)) for problem in result.problems
        ]
    return [problem for problem in sort_problems([*ingested.problems, *problems]) if problem.severity == "error"]


def validate_across_tables(run: RunRequest, ingested: IngestedCase) -> list[RuleResult]:
    """Test the case's size, the references between its tables, and the planner's SQL rules.

    If the case is too large, only that result is returned.
    """
    with connect(ingested.database) as connection:
        connection.execute(sql.script("rule_macros"))
        absent = [name for name, loaded in ingested.tables.items() if loaded.raw.is_absent]
        connection.execute("CREATE TEMP TABLE absent_tables AS SELECT unnest(?::VARCHAR[]) AS name", [absent])
        size = _check_size_limits(connection, ingested.tables, run.planner)
        if size.problems:  # the other rules could take as long as the solve
            return [size]
        return [
            size,
            *_check_references(connection, ingested.tables),
            *_run_sql_rules(connection, ingested.tables, run.planner),
        ]


def _check_size_limits(connection: duckdb.DuckDBPyConnection, tables: Tables, planner: Planner) -> RuleResult:
    """Test that the case is no larger than the planner accepts."""
    query = sql.size_limits(planner.name)
    problems = [
        InputProblem(
            file=tables[table].raw.file,
            message=f"The case is too large: {what} is {size:,.0f}, and the limit is {limit:,}.",
            advice="Check the export and its units, shorten the horizon, or divide the case.",
        )
        for table, what, size, limit in (connection.execute(query).fetchall() if query else ())
        if (size or 0) > limit
    ]
    return RuleResult("all tables", "The case is within the limits on size.", problems)


def _validate_within_tables(tables: Tables, valid: Collection[str] = ()) -> list[RuleResult]:
    """Return the result of each rule that the tables' declarations imply. The `valid` tables are not tested again."""
    results = {
        name: [RuleResult(name, requirement, []) for requirement in list_requirements(loaded)] if name in valid else []
        for name, loaded in tables.items()
    }
    for loaded, rule, rows in find_failing_rows(loaded for name, loaded in tables.items() if name not in valid):
        problems = loaded.locate_problems(rows, rule.column, rule.message, rule.advice)
        results[loaded.table.name].append(RuleResult(loaded.table.name, rule.requirement, problems))
    return [result for own in results.values() for result in own]


def _check_references(connection: duckdb.DuckDBPyConnection, tables: Tables) -> Iterator[RuleResult]:
    """Yield a result for each column that refers to another table, whose keys its values must be."""
    for name, loaded in tables.items():
        for column in loaded.table.columns:
            parents = [tables[each] for each in (column.references, column.or_references) if each]
            if not parents or any(each.raw.broken for each in parents) or not loaded.typed[column.name].count():
                continue
            parents = [parents[0], *(each for each in parents[1:] if each.typed.height)]
            parent, key = " or ".join(each.table.name for each in parents), parents[0].table.key[0]
            keys = " UNION ".join(f'SELECT "{each.table.key[0]}" AS id FROM "{each.table.name}"' for each in parents)
            names = {"table": name, "column": column.name, "keys": keys}
            unknown = connection.execute(sql.script("reference").format(**names, most=MAX_SIMILAR_PROBLEMS)).fetchall()
            problems = []
            for row, meant, _ in unknown:
                advice = f"Correct it{f' (to {meant}?)' if meant else ''}, or add it to {parent}."
                problems.append(loaded.locate_problem(row, column.name, f"There is no such {key} in {parent}.", advice))
            total = unknown[0][-1] if unknown else 0
            yield RuleResult(name, f"{column.name} is in {parent}.", note_unlisted(problems, total))


def _run_sql_rules(connection: duckdb.DuckDBPyConnection, tables: Tables, planner: Planner) -> Iterator[RuleResult]:
    """Yield the result of each of the planner's SQL rules, except those that use a table that could not be read."""
    broken = {name for name, loaded in tables.items() if loaded.raw.broken}
    for query in sql.rules("orders", *planner.shared_sql_folders, planner.name):
        requirement, _, body = query.partition("\n")
        if broken.isdisjoint(re.findall(r"\w+", re.sub(r"--.*|'[^']*'", "", body))):
            # Errors come first, so that warnings never crowd one out.
            found = sorted(connection.execute(body).fetchall(), key=lambda each: each[:3])
            problems = [
                tables[table].locate_problem(row, column, message, advice, severity)
                for severity, table, row, column, message, advice in found[:MAX_SIMILAR_PROBLEMS]
            ]
            yield RuleResult("across tables", requirement.removeprefix("-- "), note_unlisted(problems, len(found)))
