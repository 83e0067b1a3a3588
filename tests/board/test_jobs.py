"""Tests how the jobs' folders are listed and cleared away, and the process that is kept ready for the next job."""

import os
import time

import psutil
import pytest

from phosplan.board import job_launcher
from phosplan.board.jobs import Jobs
from phosplan.flows.jobs import JOB_FILE, RESULT_FILE, write_json
from phosplan.flows.server_lock import ensure_secret


def add_ended_job(out, job_id, user, days_ago):
    (folder := out / ".jobs" / job_id).mkdir(parents=True)
    about = dict.fromkeys(("planner", "kind", "title", "page"), "")
    write_json(folder / JOB_FILE, about | {"user": user, "started": time.time() - days_ago * 24 * 3600})
    write_json(folder / RESULT_FILE, {"text": f"Job {job_id} is done."})
    return folder


def do_nothing(job):
    return {}


def test_only_the_results_of_the_listed_jobs_are_read_and_old_jobs_are_removed(tmp_path):
    jobs = Jobs(tmp_path, local=True)
    add_ended_job(tmp_path, "a", "liner", 2)
    add_ended_job(tmp_path, "b", "liner", 1)
    old, others = add_ended_job(tmp_path, "c", "liner", 8), add_ended_job(tmp_path, "d", "north", 0)
    for folder in (old, others):
        (folder / RESULT_FILE).write_text("Reading this as JSON would fail.")

    assert [each.text for each in jobs.list_jobs("liner", 2)] == ["Job b is done.", "Job a is done."]
    jobs.remove(jobs.start(do_nothing, {}, user="liner", planner="lines", title="", page="").id)
    assert sorted(folder.name for folder in (tmp_path / ".jobs").iterdir()) == ["a", "b", "d"]


def test_the_folder_of_a_killed_spare_process_is_removed_once_it_is_old(tmp_path):
    for name, days_ago in (("a", 8), ("b", 0)):
        (folder := tmp_path / ".jobs" / name).mkdir(parents=True)
        (folder / job_launcher.LOCK_FILE).touch()
        os.utime(folder, (time.time() - days_ago * 24 * 3600,) * 2)
    jobs = Jobs(tmp_path, local=True)

    jobs.remove(jobs.start(do_nothing, {}, user="liner", planner="lines", title="", page="").id)

    assert [folder.name for folder in (tmp_path / ".jobs").iterdir()] == ["b"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def find_processes(out):
    children = [each for each in psutil.Process().children() if each.status() != psutil.STATUS_ZOMBIE]
    return [each for each in children if str(out) in " ".join(each.cmdline())]


@pytest.fixture
def warm_jobs(tmp_path, monkeypatch):
    monkeypatch.setattr(job_launcher, "_PAUSE_SECONDS", 0)
    (tmp_path / "job_functions.py").write_text("import os\ndef tell_process(job): return {'pid': os.getpid()}")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.syspath_prepend(tmp_path)
    jobs = Jobs(tmp_path, local=True)
    jobs.keep_spare_process()
    yield jobs
    jobs.close()


def run_job_that_tells_its_process(jobs):
    from job_functions import tell_process

    job = jobs.start(tell_process, {}, user="liner", planner="lines", title="", page="")
    wait_for(lambda: jobs.find_job(job.id).status != "running")
    return jobs.find_job(job.id).result["pid"]


def test_a_job_runs_in_the_spare_process_which_is_then_replaced_and_ends_with_the_board(warm_jobs, tmp_path):
    (spare,) = wait_for(lambda: find_processes(tmp_path))
    assert warm_jobs.list_jobs("liner", 9) == []

    assert run_job_that_tells_its_process(warm_jobs) == spare.pid
    wait_for(lambda: set(find_processes(tmp_path)) - {spare})
    warm_jobs.close()

    assert find_processes(tmp_path) == []
    assert [(folder / JOB_FILE).exists() for folder in (tmp_path / ".jobs").iterdir()] == [True]


def test_a_job_gets_a_new_process_if_the_spare_one_has_died(warm_jobs, tmp_path):
    (spare,) = wait_for(lambda: find_processes(tmp_path))
    spare.kill()
    wait_for(lambda: spare.status() == psutil.STATUS_ZOMBIE)

    assert run_job_that_tells_its_process(warm_jobs) != spare.pid


@pytest.mark.parametrize("change", ["an upgrade", "a new login"])
def test_a_spare_process_gets_no_job_after(change, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PREFECT_API_URL", "http://127.0.0.1:41700/api")  # a local job never calls it
    jobs = Jobs(tmp_path, local=True)
    jobs.keep_spare_process()
    (spare_folder,) = (tmp_path / ".jobs").iterdir()
    if change == "an upgrade":
        monkeypatch.setattr(job_launcher, "version", lambda _: "99.0")
    else:
        ensure_secret(tmp_path / "home", 41700)

    job = jobs.start(do_nothing, {}, user="liner", planner="lines", title="", page="")
    jobs.close()

    assert job.id != spare_folder.name
    assert not spare_folder.exists()


def test_the_spare_process_ends_and_leaves_nothing_if_the_board_is_killed(tmp_path):
    launcher = job_launcher.JobLauncher(tmp_path / ".jobs", local=True)
    launcher.keep_spare()

    launcher._spare.process.stdin.close()  # as the system does when the board dies

    assert launcher._spare.process.wait(120) == 0
    assert list((tmp_path / ".jobs").iterdir()) == []
