"""What a newcomer meets first: each command says what comes next, and nothing fails for no reason."""

import shutil
from datetime import timedelta

import polars as pl
import pytest
from typer.testing import CliRunner

import phosplan
from phosplan.cli.commands import app
from phosplan.flows.forms import case_at, is_unused
from tests import mine


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments, **options):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)


def test_a_blank_template_names_what_must_be_filled_in():
    assert "settings.csv, lines.csv, routings.csv, orders.csv." in call("init", "lines", "text").stdout
    assert "book/lines.xlsx" in call("init", "lines", "book", "--format", "xlsx").stdout
    assert "Fill in" not in call("init", "mixers", "filled", "--example").stdout


def test_adding_a_user_says_so():
    added = call("user", "add", "me", "--role", "viewer", input="a long enough password\n")

    assert added.stdout == "Added me, as viewer.\n"


@pytest.mark.parametrize("name", ["lines", "lines.xlsx", "Lines.toml", "lines.duckdb"])
def test_the_default_case_of_a_deployment_is_the_one_that_the_week_takes(name, tmp_path):
    (tmp_path / name).touch()

    assert case_at(str(tmp_path / "lines"), "lines") == tmp_path / name
    assert not is_unused("lines", str(tmp_path / "lines"), tmp_path / "out")


def test_a_case_that_is_absent_or_in_doubt_is_not_guessed(tmp_path):
    (tmp_path / "lines.xlsx").touch()
    assert case_at(str(tmp_path / "other"), "lines") == tmp_path / "other"

    (tmp_path / "lines.duckdb").touch()
    assert case_at(str(tmp_path / "lines"), "lines") == tmp_path / "lines"
    assert not is_unused("lines", str(tmp_path / "lines"), tmp_path / "out")


def test_a_missing_case_is_skipped_only_until_there_is_a_plan(tmp_path):
    from phosplan.flows.planning import roll_forward

    case, out = str(tmp_path / "blending"), tmp_path / "out"
    state = roll_forward.fn("blending", case, str(out), skip_unused=True)
    assert (state.name, state.is_completed(), out.exists()) == ("Skipped", True, False)

    phosplan.plan("blending", mine.frames(), solver="highs", out=out)
    assert not is_unused("blending", case, out)


def test_finished_comparisons_are_pruned(tmp_path):
    run = phosplan.plan("blending", mine.frames(), solver="highs", out="elsewhere").folder

    def compared(days_ago, *, finished=True):
        folder = tmp_path / "out" / "scenarios" / f"{days_ago}-days-ago"
        outcome = shutil.copytree(run, folder / "runs" / "blending" / run.name) / "runs.parquet"
        pl.read_parquet(outcome).with_columns(pl.col("finished_at") - timedelta(days_ago)).write_parquet(outcome)
        if finished:
            (folder / "report.html").touch()
        return folder

    def left():
        return set(tmp_path.glob("out/scenarios/*"))

    unfinished, oldest, old, new = compared(50, finished=False), compared(40), compared(30), compared(0)

    assert call("prune", "--keep", 2, "--dry-run").stdout == f"{oldest}\nWould remove: 1.\n"
    call("prune", "--keep", 1, "--older-than", 35)
    assert left() == {unfinished, old, new}
    call("prune", "--keep", 0)
    assert left() == {unfinished}
