"""Finds every problem in the input: within tables by Great Expectations, across tables in SQL."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import duckdb

from phosplan import sql
from phosplan.models.planner import Planner
from phosplan.tasks.database import connect
from phosplan.tasks.expectations import failing_rows
from phosplan.tasks.ingest import Ingested, Staged
from phosplan.tasks.problems import InputProblem, in_order
from phosplan.tasks.run import Run

Tables = Mapping[str, Staged]


@dataclass(frozen=True)
class Tested:
    """One rule, and what it found."""

    subject: str
    demand: str
    problems: list[InputProblem]


@dataclass(frozen=True)
class Validation:
    problems: tuple[InputProblem, ...]
    tested: tuple[Tested, ...]

    @property
    def passed(self) -> bool:
        return all(problem.severity != "error" for problem in self.problems)


def validate(run: Run, ingested: Ingested) -> Validation:
    readable = Tested("all tables", "Every file, column and value can be read.", list(ingested.problems))
    tested = [readable, *_within_tables(ingested.tables), *across_tables(run, ingested)]
    problems = [problem for rule in tested for problem in rule.problems]
    return Validation(in_order(problems), tuple(tested))


def across_tables(run: Run, ingested: Ingested) -> list[Tested]:
    with connect(ingested.database) as connection:
        return [*_references(connection, ingested.tables), *_sql_rules(connection, ingested.tables, run.planner)]


def _within_tables(tables: Tables) -> Iterator[Tested]:
    for staged, rule, rows in failing_rows(tables.values()):
        yield Tested(staged.table.name, rule.demand, staged.problems(rows, rule.column, rule.message, rule.advice))


def _references(connection: duckdb.DuckDBPyConnection, tables: Tables) -> Iterator[Tested]:
    for name, staged in tables.items():
        for column in staged.table.columns:
            parent = column.references
            if parent is None or tables[parent].raw.broken or not staged.typed[column.name].count():
                continue
            (key,) = tables[parent].table.key
            query = sql.script("reference").format(table=name, column=column.name, parent=parent, key=key)
            problems = []
            for row, meant in connection.execute(query).fetchall():
                advice = f"Correct it{f' (to {meant}?)' if meant else ''}, or add it to {parent}."
                problems.append(staged.problem(row, column.name, f"There is no such {key} in {parent}.", advice))
            yield Tested(name, f"{column.name} is in {parent}.", problems)


def _sql_rules(connection: duckdb.DuckDBPyConnection, tables: Tables, planner: Planner) -> Iterator[Tested]:
    broken = {name for name, staged in tables.items() if staged.raw.broken}
    connection.execute(sql.script("rule_macros"))
    for query in sql.rules(*planner.shared_rules, planner.name):
        demand, _, body = query.partition("\n")
        if broken.isdisjoint(re.findall(r"\w+", re.sub(r"--.*|'[^']*'", "", body))):
            problems = [
                tables[table].problem(row, column, message, advice, severity)
                for severity, table, row, column, message, advice in connection.execute(body).fetchall()
            ]
            yield Tested("across tables", demand.removeprefix("-- "), problems)
