"""Kills one of the processes of `serve` during each of twenty scheduled runs, and counts what that costs."""

import random
import time
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import psutil

from benchmarks.bench import Bench
from benchmarks.soak_site import CASES, ServedSite
from phosplan.tasks.stored_runs import StoredRun

PROCESSES = ("serve", "server", "worker", "flow run", "board")
MOMENTS = ("before it is due", "while it plans", "between the planners", "after the last plan")
_UNDER_WAY = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
_LEAD = timedelta(seconds=15)


def measure_soak(bench: Bench) -> None:
    """Kill each process at each moment of a run, in a random order. With a single seed, kill each process once."""
    rng = random.Random(bench.seeds[0])
    kills = [(process, moment) for process in PROCESSES for moment in MOMENTS]
    if len(bench.seeds) == 1:
        kills = list(zip(PROCESSES, rng.sample(MOMENTS * 2, len(PROCESSES)), strict=True))
    rng.shuffle(kills)
    bench.section.table("Killed", "When", "Tries", "Plans published")
    site = ServedSite(bench.scratch)
    try:
        rounds = [_run_round(bench, site, process, moment, rng) for process, moment in kills]
        site.wait_for(lambda: site.find_runs(state=_UNDER_WAY) == [], seconds=60)
        running = site.wait_for(lambda: (runs := site.find_runs(state=_UNDER_WAY)) is not None and [runs])[0]
    finally:
        orphans = site.stop()
    plans, runs = _count_plans(site), f"{len(kills)} scheduled runs with kills"
    lost = sum(plans[planner, due] == 0 for planner in CASES for due in rounds)
    surplus = plans.total() - (len(CASES) * len(rounds) - lost)
    bench.section.target(f"{runs} lose no plan", f"{lost} of {len(CASES) * len(rounds)} lost", lost == 0)
    bench.section.target(f"{runs} publish no plan twice", f"{surplus} too many", surplus == 0)
    bench.section.target(f"{runs} leave none Running", f"{len(running)} left", not running)
    bench.section.target(f"{runs} leave no process", f"{len(orphans)} after {site.starts} starts", not orphans)


def _run_round(bench: Bench, site: ServedSite, process: str, moment: str, rng: random.Random) -> datetime:
    """Schedule one run, kill a process at about this moment of it, wait for the outcome, and return when it was due."""
    due = (datetime.now(UTC) + _LEAD).replace(microsecond=0)
    site.schedule(due)

    def list_states() -> list[str]:
        times = {"after_": due.isoformat(), "before_": due.isoformat()}
        runs = site.find_runs(expected_start_time=times, tags={"all_": ["auto-scheduled"]})
        return [run["state_type"] for run in runs or ()]

    if moment in MOMENTS[:2]:
        site.wait_for(lambda: "RUNNING" in list_states() if moment == MOMENTS[1] else list_states(), pause=0.5)
        time.sleep(rng.uniform(0, 2))
    else:
        folder = site.out / "runs" / list(CASES)[0 if moment == MOMENTS[2] else -1]
        before = set(folder.glob("*"))
        site.wait_for(lambda: set(folder.glob("*")) - before, pause=0.01)
    victim = rng.choice(site.wait_for(lambda: site.find_processes(process), pause=0.1))
    starts = site.starts
    with suppress(psutil.NoSuchProcess):
        victim.kill()
    if process != "flow run":
        site.wait_for(lambda: site.starts > starts)
    site.wait_for(lambda: "COMPLETED" in list_states())
    site.wait_for(lambda: not site.find_processes("flow run"))
    plans = _count_plans(site)
    bench.section.row(process, moment, len(list_states()), sum(plans[planner, due] for planner in CASES))
    return due


def _count_plans(site: ServedSite) -> Counter[tuple[str, datetime | None]]:
    """Count the published plans by their planner and by the scheduled time that they were made for."""
    plans = [run for run in map(StoredRun, site.out.glob("runs/*/*")) if run.has_plan]
    times = [(scheduled := run.manifest["scheduled"]) and datetime.fromisoformat(scheduled["due"]) for run in plans]
    return Counter((run.planner.name, due) for run, due in zip(plans, times, strict=True))
