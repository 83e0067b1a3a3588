"""Imports point one way, the planners stand apart from each other, and the check from the solver."""

import ast
import re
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
        f"{planner}.port_tables",
        f"{planner}.result_tables",
    )
    allowed = tuple(f"phosplan.models.{module}." for module in modules)

    assert own
    assert [name for name in own if not f"{name}.".startswith(allowed)] == []


def test_only_mine_to_ship_names_a_planner_in_the_shared_steps_the_flows_and_the_board():
    """The word "lines" is also plain English, so it counts only in quotes or as part of an import."""
    names = "|".join(name for name in PLANNERS if name != "lines")
    pattern = re.compile(rf"""\b({names})\b|["'./]lines\b["'./]""", re.IGNORECASE)
    files = (file for folder in ("tasks", "flows", "src/phosplan/board") for file in (ROOT / folder).rglob("*.*"))
    naming = [file for file in files if file.suffix != ".pyc" and pattern.search(file.read_text(encoding="utf-8"))]

    assert naming == [ROOT / "tasks" / "mine_to_ship.py"]


def test_no_date_is_written_for_people_with_a_leading_zero():
    """Every page and message has "4 Jan", and none "04 Jan"."""
    folders = [ROOT / name for name in ("models", "tasks", "flows", "src/phosplan/board", "src/phosplan/cli")]
    files = [file for folder in folders for suffix in ("py", "html") for file in folder.rglob(f"*.{suffix}")]

    assert [file for file in files if re.search("%d %[bB]", file.read_text(encoding="utf-8"))] == []


def test_the_core_imports_nothing_else_of_the_models():
    own = [name for name in imports("models/core") if name.startswith("phosplan")]

    assert [name for name in own if not name.startswith("phosplan.models.core.")] == []


def test_one_file_uses_the_internals_of_numba():
    files = (file for file in (ROOT / "models").rglob("*.py"))
    using = [file.name for file in files if re.search(r"numba\.(core|extending)", file.read_text(encoding="utf-8"))]

    assert using == ["numba_internals.py"]


@pytest.mark.parametrize(("folder", "other"), [("tests", "benchmarks"), ("benchmarks", "tests")])
def test_tests_and_benchmarks_do_not_import_each_other(folder, other):
    assert [name for name in imports(folder) if name.partition(".")[0] == other] == []


@pytest.mark.parametrize("planner", PLANNERS)
def test_the_planners_use_the_same_file_names(planner):
    names = {path.stem for path in (ROOT / "models" / planner).iterdir()}
    replanning = {path.stem for path in (ROOT / "models" / planner / "replanning").iterdir()}

    assert names >= {"planner", "tables", "result_tables", "parameters", "derive", "problem", "plan", "solve"}
    assert names >= {"search", "results", "check", "view", "service"}
    assert replanning >= {"replanner", "rollover", "relaxations", "draft", "editor"}
