"""Each check of `phosplan doctor` but that of the schedules, with a fault for it to find."""

import errno
import os
import shutil
import socket
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from phosplan.cli.commands import app
from phosplan.doctor import folders, licence, modes, ports, schedules, searches
from phosplan.doctor.findings import Finding, Verdict
from phosplan.models.search.kernels import entry_kernel
from tests.support import mine, without_unix
from tests.support.json_output import read_json


def verdicts(findings):
    return {finding.check: finding.verdict for finding in findings}


def test_the_licence_of_the_pip_package_and_a_broken_one_are_warnings(tmp_path, monkeypatch):
    (trial,) = licence.check_licence()
    (tmp_path / "gurobi.lic").write_text("TYPE=NODE\nKEY=wrong\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    (broken,) = licence.check_licence()

    assert (trial.verdict, broken.verdict) == ("warning", "warning")
    assert trial.message.startswith("Gurobi has only its size-limited licence")
    assert "no valid licence" in broken.message


def test_a_licence_that_does_not_answer_in_time_is_not_known(monkeypatch):
    monkeypatch.setattr(licence, "_SECONDS", 0)

    assert verdicts(licence.check_licence()) == {"licence": "unknown"}


def test_a_port_that_another_program_holds_fails():
    with socket.socket() as other:
        other.bind(("127.0.0.1", 0))
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            taken, unused = other.getsockname()[1], free.getsockname()[1]

        assert verdicts(ports.check_ports(unused, taken)) == {f"port {unused}": "warning", f"port {taken}": "failed"}


def test_cases(tmp_path):
    assert verdicts(folders.check_cases(None)) == {"cases": "unknown"}
    assert verdicts(folders.check_cases(tmp_path)) == {"cases": "failed"}
    mine.write(tmp_path / "blending")
    assert verdicts(folders.check_cases(tmp_path)) == {"cases": "ok"}


def test_a_sound_output_folder_passes_and_is_left_as_it_was(tmp_path):
    found = verdicts(folders.check_output_folder(tmp_path))

    assert [found[check] for check in ("output folder", "links", "locks")] == ["ok"] * 3
    assert list(tmp_path.iterdir()) == []


def test_what_needs_a_folder_that_cannot_be_written_is_not_known(tmp_path):
    (tmp_path / "file").touch()
    found = verdicts(folders.check_output_folder(tmp_path / "file"))

    assert [found[check] for check in ("output folder", "links", "locks")] == ["failed", "unknown", "unknown"]


def refuse_lock(*_, **__):
    raise OSError(errno.ENOLCK, "No locks available")


@pytest.mark.parametrize("lock_file", [refuse_lock, lambda *_, **__: nullcontext()])
def test_a_full_share_without_links_or_locks(tmp_path, monkeypatch, lock_file):
    mounts = [("/", "ext4"), (str(tmp_path), "nfs4")]
    mounts = [SimpleNamespace(mountpoint=place, fstype=kind, opts="rw") for place, kind in mounts]
    monkeypatch.setattr("psutil.disk_partitions", lambda all: mounts)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1000))
    monkeypatch.setattr(os, "symlink", without_unix.refuse_link)
    monkeypatch.setattr(folders, "lock_file", lock_file)

    assert verdicts(folders.check_output_folder(tmp_path)) == {
        "output folder": "ok",
        "links": "warning",
        "locks": "failed",
        "free space": "failed",
        "file system": "warning",
    }


@pytest.mark.parametrize(("mode", "verdict"), [(0o700, "ok"), (0o750, "ok"), (0o711, "warning"), (0o777, "failed")])
def test_an_output_folder_that_is_open_to_all(tmp_path, mode, verdict):
    tmp_path.chmod(mode)

    assert verdicts(modes.check_readers(tmp_path)) == {"readers": verdict}


def test_readers_who_are_kept_out_and_a_group_that_is_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("PHOSPLAN_READERS", str(os.getegid()))
    assert "keeps the group" in list(modes.check_readers(tmp_path))[-1].message
    monkeypatch.setenv("PHOSPLAN_READERS", "no-such-group")
    assert verdicts(modes.check_readers(tmp_path)) == {"readers": "failed"}


def test_a_database_that_others_can_read(tmp_path):
    (tmp_path / "board.sqlite").touch(0o600)
    assert verdicts(modes.check_secrets(tmp_path)) == {"secrets": "ok"}
    (tmp_path / "board.sqlite").chmod(0o644)
    assert verdicts(modes.check_secrets(tmp_path)) == {"secrets": "warning"}


def test_a_search_is_compiled_once_it_has_run(tmp_path, monkeypatch):
    monkeypatch.setattr("phosplan.models.search.kernels._cache_folder", lambda _: tmp_path)
    kernel = entry_kernel(double)
    monkeypatch.setattr(searches, "_list_entry_kernels", lambda _: [kernel])
    assert set(verdicts(searches.check_searches()).values()) == {"warning"}
    kernel(1)
    assert set(verdicts(searches.check_searches()).values()) == {"ok"}


def test_a_search_that_is_compiled_in_part_is_a_warning_that_names_the_rest(tmp_path, monkeypatch):
    monkeypatch.setattr("phosplan.models.search.kernels._cache_folder", lambda _: tmp_path)
    kernels = [entry_kernel(double), entry_kernel(negate)]
    monkeypatch.setattr(searches, "_list_entry_kernels", lambda _: kernels)
    kernels[0](1)
    finding = next(searches.check_searches())

    assert (finding.verdict, finding.message) == ("warning", "Part of it is not compiled yet for this version: negate.")


def double(number):
    return 2 * number


def negate(number):
    return -number


def test_the_searches_of_the_planners_are_found():
    assert set(verdicts(searches.check_searches())) == {"search of lines", "search of mixers", "search of campaigns"}


@pytest.mark.parametrize(("verdict", "status"), [("warning", 0), ("failed", 1), (None, 1)])
def test_the_exit_status_and_a_check_that_breaks_off(tmp_path, monkeypatch, verdict, status):
    def check_schedules(*_):
        yield Finding("schedules", Verdict(verdict), "As given.")

    monkeypatch.setattr(schedules, "check_schedules", check_schedules)
    monkeypatch.setattr(licence, "check_licence", list)
    monkeypatch.setattr(ports, "check_ports", lambda *_: [])
    mine.write(tmp_path / "blending")

    ended = CliRunner().invoke(app, ["doctor", "--cases", str(tmp_path), "--out", str(tmp_path), "--json"])

    printed = read_json("doctor", ended.stdout)
    assert (ended.exit_code, printed["passed"]) == (status, not status)
    assert printed["checks"][-1]["verdict"] == (verdict or "unknown")
