"""Who can read the output folder, under any umask."""

import os
import stat

import pytest

import phosplan
from phosplan.board.database import Database
from phosplan.tasks import output_folder
from phosplan.tasks.replanning import comparing
from phosplan.tasks.run import RunRequest
from tests.support import mine

# Root may give a file to any group, and others only to one of their own.
GROUP = 54321 if os.geteuid() == 0 else max(os.getgroups(), default=os.getegid())


@pytest.fixture(autouse=True)
def restore_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def publish(out):
    return phosplan.plan("blending", mine.frames(), solver="highs", out=out).folder


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def existing(folder, with_mode):
    folder.mkdir()
    folder.chmod(with_mode)
    return folder


def test_a_new_folder_is_private_whatever_the_umask(tmp_path):
    os.umask(0)
    publish(out := tmp_path / "out" / "demo")
    Database(tmp_path / "board", None).close()
    Database(out, f"sqlite:///{tmp_path}/own.sqlite").close()

    assert [mode(each) for each in (out, out.parent, tmp_path / "board")] == [0o700] * 3
    assert [path for path in out.rglob("*") if mode(path) & 0o007] == []
    assert mode(tmp_path / "own.sqlite") == mode(tmp_path / "board/board.sqlite") == 0o600


@pytest.mark.parametrize("gate", [0o755, 0o750])
def test_bi_that_reads_an_existing_folder_as_other_keeps_getting_new_runs(tmp_path, gate):
    out = existing(tmp_path / "out", gate)
    os.umask(0)
    run = publish(out)

    assert mode(out) == gate
    assert {mode(path) & 0o007 for path in (run, run.parent, out / "runs", out / "latest")} == {0o005}
    assert {mode(path) & 0o007 for path in (*run.iterdir(), out / "views.sql")} == {0o004}


def test_an_open_folder_does_not_undo_a_strict_umask(tmp_path):
    os.umask(0o077)

    assert mode(publish(existing(tmp_path / "out", 0o755)) / "schedule.parquet") == 0o600


def test_a_folder_with_the_setgid_bit_gives_its_group_the_runs(tmp_path):
    os.chown(out := existing(tmp_path / "out", 0o700), -1, GROUP)
    out.chmod(0o2750)
    os.umask(0o077)
    run = publish(out)

    assert {(path.stat().st_gid, mode(path)) for path in run.iterdir()} == {(GROUP, 0o640)}
    assert {mode(path) for path in (run, run.parent, out / "runs", out / "latest")} == {0o2750}


def test_readers_get_old_and_new_runs_and_explanations_but_no_secret(tmp_path, monkeypatch):
    os.umask(0o077)
    publish(out := tmp_path / "out")
    Database(out, None).close()
    monkeypatch.setenv("PHOSPLAN_READERS", str(GROUP))
    publish(out)
    with output_folder.staging_folder(out) as folder:
        (folder / "report.html").touch()
        output_folder.replace_folder(out, folder, output_folder.explanation_folder(out, "run"))

    shared = [path for path in (out, *out.rglob("*")) if path.name[0] != "." and path.name != "board.sqlite"]
    assert {(path.stat().st_gid, mode(path), path.is_dir()) for path in shared} == {
        (GROUP, 0o750, True),
        (GROUP, 0o640, False),
    }
    assert mode(out / "board.sqlite") == 0o600


def test_a_comparison_is_as_readable_as_its_output_folder(tmp_path):
    out = existing(tmp_path / "out", 0o755)
    (scenario := tmp_path / "more.toml").write_text('name = "same"\n')
    folder = comparing.new_comparison_folder(out)
    comparing.scenario_requests(RunRequest("blending", mine.frames(), out), [scenario], folder, lambda _: "")

    assert mode(folder) == mode(folder.parent) == 0o755


def test_an_unknown_group_is_named_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setenv("PHOSPLAN_READERS", "no-such-group")

    with pytest.raises(phosplan.PhosplanError, match="'no-such-group', which does not exist"):
        publish(tmp_path / "out")
    assert list(tmp_path.iterdir()) == []
