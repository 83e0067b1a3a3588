"""Tests publishing another plan of a run's trade-off."""

import shutil

import polars as pl
import pytest
from typer.testing import CliRunner

import phosplan
from phosplan.cli.commands import app
from tests.support import yard
from tests.support.json_output import read_json


def call(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def first(tmp_path, out):
    """Publish a run that has a trade-off, and then delete its case."""
    case = yard.write(tmp_path / "case", settings={"timezone": "Europe/Paris", "work_limit": 3000})
    result = phosplan.plan("mixers", case, settings={"trade_off": 5, "weight_waiting": 2}, out=out)
    shutil.rmtree(case)
    return result


def test_another_point_becomes_the_latest_plan(first, out):
    result = call("choose", first.run_id, 1, "--out", out, "--json")
    summary, latest = read_json("choose", result.stdout), out / "latest" / "mixers"

    assert first.tables["trade_off"].rows() == [(1, 20, 100, 140, False), (2, 25, 30, 80, True)]
    assert (result.exit_code, summary["status"], summary["objective"], summary["bound"]) == (
        0,
        "feasible",
        140,
        first.bound,
    )
    assert pl.read_parquet(latest / "call_ups.parquet")["run_id", "truck_id"].row(0) == (summary["run_id"], "B")
    assert pl.read_parquet(latest / "runs.parquet")["source"].item() == str(first.folder)
    assert f"phosplan choose {summary['run_id']} POINT" in (latest / "report.html").read_text()
    assert phosplan.choose("latest", 2, out=out).tables["schedule"].equals(first.tables["schedule"])


def test_a_wrong_run_or_point_is_wrong_usage(first, out):
    plain = phosplan.plan("mixers", yard.frames(settings={"method": "first_come"}), out=out)
    for run, point, words in (
        (first.run_id, 3, "points 1 to 2"),
        (plain.run_id, 1, "no trade-off"),
        ("x", 1, "no run 'x'"),
    ):
        result = call("choose", run, point, "--out", out)

        assert (result.exit_code, words in result.stderr) == (2, True)
    assert (out / "latest" / "mixers").resolve() == plain.folder


def test_demand_that_does_not_fit_is_exit_4(tmp_path, out):
    result = call(
        "run", "mixers", yard.write(tmp_path / "case"), "--set", "horizon_end=2027-01-04 00:10", "--local", "--out", out
    )

    assert (result.exit_code, "the shortfall is at least 50 of 150" in result.stderr) == (4, True)
