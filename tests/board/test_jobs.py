"""Tests how the jobs' folders are listed and cleared away."""

import time

from phosplan.board.jobs import Jobs
from phosplan.flows.jobs import JOB_FILE, RESULT_FILE, write_json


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
