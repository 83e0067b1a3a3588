"""What phosplan needs of a machine: its libraries, system calls, cores and file system."""

import ast
import os
import re
import sqlite3
import subprocess
import sys
import tomllib
from contextlib import closing
from importlib.metadata import metadata, packages_distributions
from pathlib import Path

import pytest

import phosplan
from phosplan.board.accounts import Accounts
from phosplan.board.database import Database
from phosplan.board.rights import Role, User
from phosplan.models.core import cores
from phosplan.tasks import output_folder
from phosplan.tasks.database import connect
from phosplan.tasks.stored_runs import latest_run, list_latest_runs, list_runs
from tests.support import mine, without_unix

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def canonical(requirement):
    return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")


def imported_packages():
    for file in (file for top in ("models", "tasks", "flows", "sql", "src") for file in (ROOT / top).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_the_dependencies_are_what_is_imported():
    providers = packages_distributions()
    packages = set(imported_packages()) - sys.stdlib_module_names - {"phosplan"}
    imported = {canonical(name) for package in packages for name in providers[package]}
    # Great Expectations gets pandas frames, FastAPI reads forms, httpx meets SOCKS proxies, and Windows has no zones.
    indirect = {"pandas", "python-multipart", "socksio", "tzdata"}

    assert set(map(canonical, PROJECT["dependencies"])) == imported | indirect


def test_python_is_capped_where_great_expectations_caps_it():
    (cap,) = re.findall(r"<[\d.]+", metadata("great-expectations")["Requires-Python"])

    assert cap in PROJECT["requires-python"].split(",")


def test_it_imports_validates_and_runs_without_the_calls_of_unix(case, tmp_path):
    command = [sys.executable, "-m", without_unix.__name__, case, out := tmp_path / "out"]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)

    assert ended.returncode == 0, ended.stderr
    assert latest_run(out, "blending") == max(list_runs(out), key=lambda run: run.finished_at)
    assert [path.name for path in (out / "latest").iterdir()] == ["blending.txt"]
    assert list((out / ".staging").iterdir()) == []


def test_a_folder_can_move_between_systems_with_and_without_links(tmp_path, monkeypatch):
    for symlink, name in [(os.symlink, "blending"), (without_unix.refuse_link, "blending.txt")] * 2:
        monkeypatch.setattr(os, "symlink", symlink)
        run = phosplan.plan("blending", mine.frames(), solver="highs", out=tmp_path)

        assert [each.folder for each in list_latest_runs(tmp_path)] == [run.folder]
        assert [path.name for path in (tmp_path / "latest").iterdir()] == [name]


def test_the_flock_of_a_backup_and_a_writer_exclude_each_other(tmp_path):
    with output_folder.lock_output(tmp_path):
        assert subprocess.run(["flock", "--nonblock", tmp_path / ".lock", "true"]).returncode == 1
    command = ["flock", tmp_path / ".lock", "sh", "-c", "echo held; cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as backup:
        backup.stdout.readline()
        with pytest.raises(BlockingIOError), output_folder.lock_file(tmp_path / ".lock", wait=False):
            pass


def test_a_database_left_in_wal_mode_opens_whole_and_leaves_that_mode(tmp_path):
    with closing(Database(tmp_path, None)) as database:
        Accounts(database).add_user(User("first", Role.administrator, ()), "a long enough password")
    # A board is killed while its last change is only in the write-ahead log.
    killed = "c = sqlite3.connect(sys.argv[1], isolation_level=None); c.execute('PRAGMA journal_mode = WAL')"
    killed = f"import os, sqlite3, sys; {killed}; c.execute(\"UPDATE board_users SET name = 'last'\"); os._exit(0)"
    subprocess.run([sys.executable, "-c", killed, tmp_path / "board.sqlite"], check=True)
    assert (tmp_path / "board.sqlite-wal").stat().st_size

    with closing(Database(tmp_path, None)) as database:
        assert [user.name for user in Accounts(database).list_users()] == ["last"]
        assert [path.name for path in tmp_path.iterdir()] == ["board.sqlite"]


def test_a_wal_database_that_an_earlier_board_has_open_can_be_used(tmp_path):
    Database(tmp_path, None).close()
    with closing(sqlite3.connect(tmp_path / "board.sqlite")) as earlier:
        earlier.executescript("PRAGMA journal_mode = WAL; SELECT * FROM board_users")
        with closing(Database(tmp_path, None)) as database:
            Accounts(database).add_user(User("new", Role.administrator, ()), "a long enough password")

        assert earlier.execute("SELECT name FROM board_users").fetchall() == [("new",)]


def test_inputs_are_stored_in_the_format_of_duckdb_1(tmp_path):
    connect(file := tmp_path / "inputs.duckdb").close()

    assert file.read_bytes()[8:20] == b"DUCK" + (64).to_bytes(8, "little")


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, [2]),
        ("0::/a.slice/b", {"a.slice/b/cpu.max": "max 100000", "a.slice/cpu.max": "50000 100000"}, [1]),
        ("3:cpu,cpuacct:/box", {"cpu,cpuacct/cpu.cfs_quota_us": "300", "cpu,cpuacct/cpu.cfs_period_us": "100"}, [3]),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_the_quota_of_a_container_is_read(tmp_path, membership, files, quotas):
    for name, text in {"../../../proc/self/cgroup": membership, **files}.items():
        (file := (tmp_path / "sys/fs/cgroup" / name).resolve()).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(f"{text}\n")

    assert cores.read_cpu_quotas(tmp_path) == quotas


def test_usable_cores_are_the_least_of_affinity_and_quota(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(cores, "read_cpu_quotas", lambda _: [8])
    monkeypatch.setattr("psutil.Process.cpu_affinity", lambda _: [0, 1, 2])
    assert cores.usable_cores() == 3
    monkeypatch.delattr("psutil.Process.cpu_affinity")
    assert cores.usable_cores() == 8
