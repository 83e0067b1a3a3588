"""Tests the output and the exit status of the basic commands."""

import json
import subprocess
import sys

import polars as pl
import pytest
from typer.testing import CliRunner

import phosplan
from phosplan import examples
from phosplan.cli.commands import app
from phosplan.models.lines import planner as lines
from phosplan.models.registry import PLANNERS
from tests.support import mine, plant
from tests.support.json_output import read_json


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def run_json(*arguments):
    """Call `phosplan run` without Prefect, and return its exit status and its JSON summary."""
    result = call("run", *arguments, "--local", "--json")
    return result.exit_code, read_json("run", result.stdout)


def test_json_is_one_object_with_the_fixed_names(case):
    code, summary = run_json("blending", case, "--seed", -3, "--set", "horizon_end=2027-01-02")

    assert code == 0
    assert (summary["planner"], summary["status"], summary["solver"]) == ("blending", "optimal", "gurobi")
    assert [summary["objective"], summary["bound"]] == pytest.approx([100, 100])
    assert summary["solve_seconds"] > 0
    assert pl.read_parquet(summary["tables"]["blends"]).rows() == [(summary["run_id"], "A", "rich", 100, 100)]
    assert pl.read_parquet(summary["tables"]["stocks"])["date"].max() == mine.day(2)


def test_the_summary_the_progress_and_the_history(case):
    assert "no runs" in call("runs").stdout
    result = call("run", "blending", case, "--local", "--solver", "highs")

    assert "blending: Optimal plan." in result.stdout
    assert "report.html" in result.stdout
    assert "blending: Planning, 0 s:" in result.stderr or "best plan 100" in result.stderr
    assert "blending: Preparing to plan" in result.stderr
    assert not any(f"blending: {step}" in result.stderr for step in ("ingest", "carry", "derive"))
    (listed,) = read_json("runs", call("runs", "--json", "--planner", "blending").stdout)
    assert [listed["run_id"], "blending", "optimal", "100", "0.000%", "yes"] == call("runs").stdout.split()[-6:]


def test_invalid_input_is_exit_3_with_every_problem(tmp_path):
    case = mine.write(tmp_path / "case", orders=f"{mine.ORDERS} | A,P,lots,,,,X,")
    result = call("run", "blending", case, "--local", "--json")

    assert (result.exit_code, read_json("run", result.stdout)["status"]) == (3, "invalid_input")
    assert "orders.csv, row 2, column quantity, value 'lots': This is not a number" in result.stderr
    assert "orders.csv, row 2, column site_id, value 'X'" in result.stderr
    checked = call("validate", "blending", case, "--json")
    assert (checked.exit_code, len(read_json("validate", checked.stdout)["problems"])) == (3, 2)


def test_no_plan_is_exit_4(case, tmp_path):
    impossible = mine.write(tmp_path / "impossible", charters=f"{mine.CHARTERS} | P,BPL,99,,")
    outcomes = [run_json("blending", impossible), run_json("blending", case, "--time-limit", 0.001)]

    assert [(code, summary["status"], summary["objective"], summary["tables"]) for code, summary in outcomes] == [
        (4, "infeasible", None, {}),
        (4, "no_plan", None, {}),
    ]


def test_gurobi_on_too_large_a_model_is_a_clear_error():
    code, summary = run_json("blending", examples.FOLDER / "blending", "--solver", "gurobi")

    assert (code, summary["status"]) == (1, "failed")
    assert summary["message"].startswith("Gurobi cannot be used: its size-limited licence refuses a model of")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["blend", "."], "Choose from: blending"),
        (["blending", ".", "--set", "timezone"], "NAME=VALUE"),
        (["blending", ".", "--time-limit", "0"], "above 0"),
        (["blending", ".", "--time-limit", "nan"], "above 0"),
        (["blending", ".", "--solver", "cplex"], "cplex"),
    ],
)
def test_wrong_usage_is_exit_2(arguments, words, tmp_path):
    result = call("run", *arguments)

    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_weekly_runs_the_cases_that_are_there(tmp_path):
    assert run_json("weekly", tmp_path)[0] == 3
    mine.write(tmp_path / "week" / "Blending")
    (tmp_path / "week" / "archive").mkdir()
    result = call("run", "weekly", "week", "--local", "--json")
    summary = read_json("run", result.stdout)

    assert (result.exit_code, summary["planner"], summary["status"]) == (0, "weekly", "optimal")
    assert summary["tables"]["blending.schedule"] == summary["runs"][0]["tables"]["schedule"]
    assert "archive: This is skipped" in result.stderr


@pytest.mark.parametrize("fault", ["twice", "misspelt", "unwritable"])
def test_a_fault_of_one_planner_fails_the_week_but_does_not_stop_it(fault, tmp_path):
    mine.write(tmp_path / "week" / ("blendng" if fault == "misspelt" else "blending"))
    plant.write(tmp_path / "week" / "lines")
    if fault == "twice":
        (tmp_path / "week" / "Blending.xlsx").write_text("")
    if fault == "unwritable":
        (tmp_path / "out" / "latest" / "blending").mkdir(parents=True)
    code, summary = run_json("weekly", "week")

    assert code == (1 if fault == "unwritable" else 3)
    assert pl.read_parquet(summary["tables"]["lines.schedule"]).height == 2


def test_weekly_gives_a_setting_to_the_planners_that_have_it(tmp_path):
    mine.write(tmp_path / "blending")
    plant.write(tmp_path / "lines")
    code, summary = run_json("weekly", ".", "--set", "Objective=makespan", "--set", "timezone=Asia/Tokyo")

    assert (code, [run["objective"] for run in summary["runs"]]) == (0, pytest.approx([100, 8]))
    for planner in ("blending", "lines"):
        assert (
            json.loads((tmp_path / "out/latest" / planner / "run.json").read_text())["settings"]["timezone"]
            == "Asia/Tokyo"
        )
    assert [line.split()[1::4] for line in call("runs").stdout.splitlines() if "optimal" in line] == [
        ["lines", "yes"],
        ["blending", "yes"],
    ]

    code, summary = run_json("weekly", ".", "--set", "objectiv=makespan")
    assert (code, [problem["advice"] for problem in summary["problems"]]) == (3, ["Did you mean objective?"])
    assert call("validate", "weekly", ".", "--set", "stocks=report").exit_code == 0


def test_the_summary_of_lines_has_local_times_and_alerts(tmp_path):
    changes = {"orders": f"{plant.ORDERS} | b,B,40,h6,h6", "inventory": "item_id,quantity,capacity | B,0,35"}
    case = plant.write(tmp_path / "case", settings={"timezone": "Asia/Tokyo", "stocks": "report"}, **changes)
    result = call("run", "lines", case, "--local", "--solver", "highs")
    printed = [" ".join(line.split()) for line in result.stdout.splitlines()]

    assert result.exit_code == 0
    assert {"b L1 B 40 4 Jan 02:00 4 Jan 02:00 4 Jan 06:00 40", "Times are in Asia/Tokyo"} <= set(printed)
    assert printed[-1].startswith("alert: Overflow: B is over its capacity by up to 5 t, from Mon 4 Jan 06:00 to")


def test_a_notice_reaches_the_user_and_never_the_json(tmp_path, monkeypatch, caplog):
    real_solve = lines.PLANNER.solve

    def solve(problem, options):
        options.on_notice("Please wait.")
        return real_solve(problem, options)

    monkeypatch.setattr(lines.PLANNER, "solve", solve)
    result = call("run", "lines", plant.write(tmp_path / "case"), "--local", "--json")
    assert read_json("run", result.stdout)["status"] == "optimal"
    assert "Please wait." in result.stderr.splitlines()

    phosplan.plan("lines", "case")
    assert "Please wait." in caplog.messages


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
@pytest.mark.parametrize("planner", PLANNERS)
def test_templates(planner, file_format, tmp_path):
    assert call("init", planner, "blank", "--format", file_format).exit_code == 0
    assert [problem.column for problem in phosplan.validate(planner, "blank")] == ["horizon_start", "horizon_end"]
    horizon = {"horizon_start": "2027-01-01", "horizon_end": "2027-01-01"}
    assert phosplan.plan(planner, "blank", settings=horizon, out="out").objective == 0

    call("init", planner, "filled", "--format", file_format, "--example")
    assert "The input is valid. Errors: 0." in call("validate", planner, "filled").stdout
    assert len(phosplan.validate(planner, "filled")) == len(phosplan.validate(planner, examples.FOLDER / planner))

    (tmp_path / "filled" / "README.md").write_text("mine")
    assert call("init", planner, "filled", "--format", file_format).exit_code == 2
    assert (tmp_path / "filled" / "README.md").read_text() == "mine"


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "phosplan", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr

    assert "typer" in imports
    assert not [name for name in ("prefect", "polars", "duckdb", "numpy", "great_expectations") if name in imports]
