"""Real processes that are killed, interrupted, short of room, or at work side by side."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import duckdb
import polars as pl
import psutil
import pytest

import phosplan
from phosplan import examples
from phosplan.models.registry import PLANNERS
from phosplan.tasks.stored_runs import list_runs
from tests.support import mine

# Dies, or waits for a line of input, when the named function is called for the nth time.
STOPPING = """
import os, pkgutil, signal, sys
from phosplan.cli import main

action, (owner, _, name), nth = sys.argv.pop(1), sys.argv.pop(1).rpartition("."), int(sys.argv.pop(1))
owner = pkgutil.resolve_name(owner)
real, calls = getattr(owner, name), []

def stopping(*arguments, **options):
    calls.append(1)
    if len(calls) == nth:
        os.kill(os.getpid(), signal.SIGKILL) if action == "die" else print("waiting", file=sys.stderr) or input()
    return real(*arguments, **options)

setattr(owner, name, stopping)
main()
"""
KILLED_AT = [
    ("phosplan.flows.pipeline.validate", 1),
    ("phosplan.models.milp.process.SolverProcess.receive", 2),
    ("phosplan.flows.pipeline.check", 1),
    ("phosplan.tasks.publish.render_workbook", 1),
    ("pathlib.Path.rename", 1),
    ("phosplan.tasks.output_folder._move_latest", 1),
]


def command(planner, case, out, *options, stop=()):
    start = ["-c", STOPPING, *map(str, stop)] if stop else ["-m", "phosplan"]
    run = ["run", planner, case, "--out", out, "--local", "--solver", "highs", "--json", *options]
    return [sys.executable, *start, *map(str, run)]


@contextmanager
def started(arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with psutil.Popen(arguments, **pipes, text=True, start_new_session=True) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


def publish(out):
    return phosplan.plan("blending", mine.frames(), solver="highs", out=out)


def seen(out):
    """The latest run by the link and by the history. Every run in the history must be whole."""
    for run in list_runs(out):
        assert run.case.tables["orders"].height
        assert not run.has_plan or (run.plan["schedule"].height and (run.folder / "plan.xlsx").exists())
    with duckdb.connect() as database:
        database.execute((out / "views.sql").read_text())
        (by_history,) = database.execute("SELECT run_id FROM latest('blending', 'schedule')").fetchone()
    return pl.read_parquet(out / "latest/blending/schedule.parquet")["run_id"][0], by_history


def left_of(process):
    """The processes of its session that are still at work."""

    def alive():
        for each in psutil.process_iter(["status"]):
            try:
                if os.getsid(each.pid) == process.pid and each.info["status"] != psutil.STATUS_ZOMBIE:
                    yield each
            except OSError:
                continue

    deadline = time.monotonic() + 20
    while list(alive()) and time.monotonic() < deadline:
        time.sleep(0.1)
    return list(alive())


@pytest.mark.parametrize(("function", "nth"), KILLED_AT)
def test_a_killed_run_loses_nothing(function, nth, case, tmp_path):
    out = tmp_path / "out"
    good = publish(out)
    with started(command("blending", case, out, stop=("die", function, nth))) as process:
        assert process.wait(120) == -signal.SIGKILL
    in_history = [run.id for run in list_runs(out) if run.id != good.run_id]

    assert len(in_history) == function.endswith("_move_latest")
    assert seen(out) == (good.run_id, *(in_history or [good.run_id]))
    assert left_of(process) == []
    with pytest.raises(phosplan.InvalidInput):
        phosplan.plan("blending", mine.frames(), settings={"target_gap": 2}, out=out)
    assert len(set(seen(out))) == 1
    assert [publish(out).run_id] * 2 == list(seen(out))
    assert list((out / ".staging").iterdir()) == []


def test_of_two_runs_at_once_the_later_plan_stays_the_latest(case, tmp_path):
    out = tmp_path / "out"
    with started(command("blending", case, out, stop=("wait", "phosplan.tasks.output_folder.commit_run", 1))) as slow:
        assert "waiting\n" in slow.stderr
        quick = publish(out)
        summary = json.loads(slow.communicate("\n", 120)[0])

    assert {run.id for run in list_runs(out)} == {summary["run_id"], quick.run_id}
    assert (summary["status"], seen(out)) == ("optimal", (quick.run_id, quick.run_id))


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", folder], capture_output=True).returncode:
        pytest.skip("mounting a small disk takes root")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize("share", [0, 0.3, 0.97])
def test_a_full_disk_is_named_and_loses_nothing(share, case, small_disk):
    """The room that is left is this share of what a run takes."""
    good = publish(small_disk)
    needed = sum(file.stat().st_blocks * 512 for file in good.folder.iterdir())
    (small_disk / "filler").write_bytes(bytes(psutil.disk_usage(str(small_disk)).free - int(share * needed)))
    result = subprocess.run(command("blending", case, small_disk), capture_output=True, text=True)

    assert (result.returncode, json.loads(result.stdout)["status"]) == (1, "failed")
    assert "No space left" in json.loads(result.stdout)["message"]
    assert "Traceback" not in result.stderr
    assert (small_disk / "latest/blending").resolve() == good.folder
    (small_disk / "filler").unlink()
    assert [publish(small_disk).run_id] * 2 == list(seen(small_disk))


def test_a_crashed_solver_is_named_and_loses_nothing(tmp_path):
    out = tmp_path / "out"
    good, stop = publish(out), ("wait", "phosplan.models.milp.process.SolverProcess.send", 1)
    with started(command("blending", examples.FOLDER / "blending", out, stop=stop)) as process:
        assert "waiting\n" in process.stderr
        for solver in process.children():
            solver.kill()
        summary = json.loads(process.communicate("\n", 120)[0])

    assert (process.returncode, summary["message"]) == (1, "The highs process ended with status -9.")
    assert seen(out) == (good.run_id, good.run_id)


@pytest.mark.parametrize("planner", PLANNERS)
def test_ctrl_c_ends_a_solve_and_its_children(planner, tmp_path):
    """The solve would take an hour."""
    case = examples.FOLDER / planner
    with started(command(planner, case, tmp_path, "--time-limit", 3600)) as process:
        assert any(line.startswith(f"{planner}: Planning, ") for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)
        output, errors = process.communicate(timeout=60)

    assert (process.returncode, output, errors.splitlines()[-1]) == (1, "", "Interrupted.")
    assert left_of(process) == []
    assert [path for path in Path(tmp_path).rglob("*") if path.is_file()] == [tmp_path / ".lock"]
