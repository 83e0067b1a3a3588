"""Tests what a newcomer meets first: each command says what comes next, and nothing fails for no reason."""

import shutil
from datetime import timedelta
from importlib.resources import files

import polars as pl
import pytest
import yaml
from pydantic import TypeAdapter
from typer.testing import CliRunner

import phosplan
from phosplan import examples
from phosplan.cli.commands import app
from phosplan.flows.forms import is_planner_unused, resolve_case, settings_form
from phosplan.models.registry import PLANNERS, get_planner
from tests.support import mine


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def call(*arguments, **options):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **options)


def test_a_blank_template_names_what_must_be_filled_in():
    assert "settings.csv, lines.csv, routings.csv, orders.csv." in call("init", "lines", "text").stdout
    assert "book/lines.xlsx" in call("init", "lines", "book", "--format", "xlsx").stdout
    assert "Fill in" not in call("init", "mixers", "filled", "--example").stdout


def test_the_demo_ends_with_its_reports(tmp_path, monkeypatch):
    monkeypatch.setattr(examples, "write_demo_cases", lambda folder: mine.write(folder / "blending").parent)
    ending = call("demo", "--local").stdout.partition("The demo is done.")[2]
    report = tmp_path / "out/demo/latest/blending/report.html"

    assert report.is_file()
    assert str(report) in ending
    assert "phosplan board --out out/demo" in ending


@pytest.mark.parametrize("planner", PLANNERS)
def test_a_form_with_its_settings_left_empty_is_valid(planner):
    """The Prefect UI sends each field's default, and the server checks that against the same schema."""
    fields = TypeAdapter(settings_form(get_planner(planner))).json_schema()["$defs"]["Settings"]

    assert "horizon_end" in fields["properties"]
    assert "required" not in fields
    assert [name for name, field in fields["properties"].items() if "default" in field] == []


def test_each_change_to_a_user_says_what_it_did():
    def user(words):
        return call("user", *words.split(), input="a long enough password\n")

    assert user("add me --role viewer").stdout == "Added me, as viewer.\n"
    assert user("rights me --role plant_planner --plant lines").stdout == "me is now plant_planner of lines.\n"
    assert user("password me").stdout == "Set the password of me.\n"
    assert user("remove me").stdout == "Removed me.\n"
    listed = user("list")
    assert (listed.stdout, listed.stderr.startswith("There is no user yet.")) == ("", True)


@pytest.mark.parametrize("name", ["lines", "lines.xlsx", "Lines.toml", "lines.duckdb"])
def test_the_default_case_of_a_deployment_is_the_one_that_the_week_takes(name, tmp_path):
    (tmp_path / name).touch()

    assert resolve_case(str(tmp_path / "lines"), "lines") == tmp_path / name
    assert not is_planner_unused("lines", str(tmp_path / "lines"), tmp_path / "out")


def test_a_case_that_is_absent_or_in_doubt_is_not_guessed(tmp_path):
    (tmp_path / "lines.xlsx").touch()
    assert resolve_case(str(tmp_path / "other"), "lines") == tmp_path / "other"

    (tmp_path / "lines.duckdb").touch()
    assert resolve_case(str(tmp_path / "lines"), "lines") == tmp_path / "lines"
    assert not is_planner_unused("lines", str(tmp_path / "lines"), tmp_path / "out")


def test_the_nightly_roll_is_skipped_at_a_site_with_no_campaigns(tmp_path):
    from phosplan.flows.planning import roll_forward

    deployments = yaml.safe_load((files("phosplan") / "prefect.yaml").read_text(encoding="utf-8"))["deployments"]
    (nightly,) = (each["parameters"] for each in deployments if each["name"] == "nightly")
    out = tmp_path / "out"
    state = roll_forward.fn(**nightly | {"case": str(tmp_path / "campaigns"), "out": str(out)})

    assert (state.name, state.is_completed(), out.exists()) == ("Skipped", True, False)


def test_a_case_that_goes_missing_is_not_skipped(tmp_path):
    phosplan.plan("blending", mine.frames(), solver="highs", out=tmp_path)

    assert not is_planner_unused("blending", str(tmp_path / "blending"), tmp_path)


def test_finished_comparisons_are_pruned(tmp_path):
    run = phosplan.plan("blending", mine.frames(), solver="highs", out="elsewhere").folder

    def write_comparison(days_ago, *, finished=True):
        folder = tmp_path / "out" / "scenarios" / f"{days_ago}-days-ago"
        outcome = shutil.copytree(run, folder / "runs" / "blending" / run.name) / "runs.parquet"
        pl.read_parquet(outcome).with_columns(pl.col("finished_at") - timedelta(days_ago)).write_parquet(outcome)
        if finished:
            (folder / "report.html").touch()
        return folder

    def remaining_comparisons():
        return set(tmp_path.glob("out/scenarios/*"))

    unfinished, oldest, old, new = (
        write_comparison(50, finished=False),
        write_comparison(40),
        write_comparison(30),
        write_comparison(0),
    )

    assert call("prune", "--keep", 2, "--dry-run").stdout == f"{oldest}\nWould remove: 1.\n"
    call("prune", "--keep", 1, "--older-than", 35)
    assert remaining_comparisons() == {unfinished, old, new}
    call("prune", "--keep", 0)
    assert remaining_comparisons() == {unfinished}
