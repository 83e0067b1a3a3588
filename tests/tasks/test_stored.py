"""Stored runs: those of an earlier format still open, and old ones can be pruned."""

import json
import shutil
from datetime import timedelta
from pathlib import Path

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

import phosplan
from phosplan.cli.commands import app
from phosplan.tasks.history import read_history
from phosplan.tasks.stored import stored_runs
from tests import mine

# One run of each planner, on synthetic cases. Never regenerate it: it stands for what users have stored.
VERSION_1 = Path(__file__).parents[1] / "stored" / "version-1.tar.xz"


@pytest.fixture
def out(tmp_path):
    shutil.unpack_archive(VERSION_1, tmp_path, filter="data")
    return tmp_path


def prune(out, *options):
    return CliRunner().invoke(app, ["prune", "--out", str(out), *map(str, options)], catch_exceptions=False)


def test_runs_of_version_1_open_whole(out):
    assert read_history(out)["format_version"].to_list() == [1] * 4
    for run in stored_runs(out):
        verdict = run.planner.check(run.case, run.plan)
        assert (verdict.violations, verdict.objective) == ((), pytest.approx(run.outcome["objective"]))
        for name, frame in run.plan.items():
            if (run.folder / f"{name}.parquet").exists():
                stored = pl.read_parquet(run.folder / f"{name}.parquet").drop("run_id")
                assert_frame_equal(frame.select(stored.columns), stored)


def test_a_run_of_version_1_is_rolled_forward(out):
    (run,) = (run for run in stored_runs(out) if run.planner.name == "lines")
    day = run.case.settings["horizon_start"].date()
    rolled = phosplan.roll("lines", run.case.tables, settings=run.case.settings, out=out, date=day, solver="highs")

    assert rolled.tables["schedule"].equals(run.plan["schedule"])


def test_a_run_of_version_1_is_built_on_and_read_with_new_ones(out):
    chosen = phosplan.choose("latest", 1, out=out)
    with duckdb.connect() as database:
        database.execute((out / "views.sql").read_text())
        runs = database.execute("SELECT count(DISTINCT run_id) FROM all_runs('mixers', 'schedule')").fetchone()

    assert (chosen.objective, runs) == (120, (2,))


def test_a_later_format_and_a_damaged_run_are_named_and_never_pruned(out, caplog):
    blending, *_, mixers = stored_runs(out)
    (mixers.folder / "run.json").write_text(json.dumps(mixers.manifest | {"format_version": 99}))
    (blending.folder / "runs.parquet").write_text("torn")
    shutil.rmtree(out / "latest")

    with pytest.raises(phosplan.PhosplanError, match="format version 99"):
        phosplan.choose(mixers.id, 1, out=out)
    assert read_history(out).height == 3
    assert blending.id in caplog.text
    assert prune(out, "--keep", 0).stdout == "Removed: 0.\n"


def test_pruning_never_removes_the_latest_plan(tmp_path):
    def publish(days_ago, **changes):
        folder = phosplan.plan("blending", mine.frames(**changes), solver="highs", out=tmp_path).folder
        outcome = pl.read_parquet(folder / "runs.parquet")
        outcome.with_columns(pl.col("finished_at") - timedelta(days_ago)).write_parquet(folder / "runs.parquet")
        return folder

    def left():
        return {run.folder for run in stored_runs(tmp_path)}

    oldest, old, latest = publish(40), publish(30), publish(20)
    failed = publish(0, charters=f"{mine.CHARTERS} | P,BPL,99,,")

    assert prune(tmp_path).exit_code == 2
    assert prune(tmp_path, "--keep", 3, "--dry-run").stdout == f"{oldest}\nWould remove: 1.\n"
    assert left() == {oldest, old, latest, failed}
    prune(tmp_path, "--keep", 1, "--older-than", 35)
    assert left() == {old, latest, failed}
    prune(tmp_path, "--keep", 0)
    assert left() == {latest} == {(tmp_path / "latest" / "blending").resolve()}
