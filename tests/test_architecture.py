"""Imports point one way, the planners stand apart from each other, and the check from the solver."""

import ast
from pathlib import Path

import pytest

from phosplan.models.registry import PLANNERS

ROOT = Path(__file__).parents[1]
WAYS_IN = ("phosplan.api", "phosplan.cli", "phosplan.board")


def imports(folder, but=()):
    """`but` names the folders in it to leave out."""
    files = [file for file in (ROOT / folder).rglob("*.py") if file.relative_to(ROOT / folder).parts[0] not in but]
    assert files
    for file in files:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import, which these tests cannot follow."
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def planners_among(names):
    return {planner for name in names for planner in PLANNERS if f"{name}.".startswith(f"phosplan.models.{planner}.")}


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("flows", WAYS_IN),
        ("tasks", (*WAYS_IN, "phosplan.flows", "prefect")),
        ("sql", (*WAYS_IN, "phosplan.flows", "phosplan.tasks")),
        ("models", (*WAYS_IN, "phosplan.flows", "phosplan.tasks", "phosplan.sql")),
        ("models", ("prefect", "duckdb", "great_expectations", "jinja2", "matplotlib", "fastapi", "sqlalchemy")),
    ],
)
def test_imports_point_one_way(folder, forbidden):
    assert [name for name in imports(folder) if name.startswith(forbidden)] == []


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_planner_imports_no_other(planner):
    assert planners_among(imports(f"models/{planner}")) == {planner}


def test_what_the_planners_share_imports_none_of_them():
    """The registry finds them by name."""
    assert planners_among(imports("models", but=PLANNERS)) == set()


@pytest.mark.parametrize("planner", PLANNERS)
def test_the_check_shares_only_the_tables_with_the_solver(planner):
    own = {name for name in imports(f"models/{planner}/check") if name.startswith("phosplan")}
    modules = (
        "core.tables",
        "core.checking",
        "core.check_clock",
        f"{planner}.check",
        f"{planner}.tables",
        f"{planner}.result_tables",
    )
    allowed = tuple(f"phosplan.models.{module}." for module in modules)

    assert own
    assert [name for name in own if not f"{name}.".startswith(allowed)] == []
