"""Kills one of the processes of `serve` during each of twenty scheduled runs, and counts what that costs."""

import random
import time
from collections import Counter, deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil

from benchmarks.bench import Bench
from benchmarks.soak_site import CASES, ServedSite
from phosplan.tasks.stored_runs import StoredRun

PROCESSES = ("serve", "server", "worker", "flow run", "board")
MOMENTS = ("before it runs", "while it plans", "between the planners", "after the last plan")
_UNDER_WAY = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
_LEAD = timedelta(seconds=5)
# A site often waits, for a time or for a process, so several share the kills.
_SITES = 3


@dataclass(frozen=True)
class _Kill:
    process: str
    moment: str
    seed: float


def measure_soak(bench: Bench) -> None:
    """Kill each process at each moment of a run, in a random order. With a single seed, kill each process once."""
    rng = random.Random(bench.seeds[0])
    pairs = [(process, moment) for process in PROCESSES for moment in MOMENTS]
    if len(bench.seeds) == 1:
        pairs = list(zip(PROCESSES, rng.sample(MOMENTS * 2, len(PROCESSES)), strict=True))
    rng.shuffle(pairs)
    kills = deque(_Kill(process, moment, rng.random()) for process, moment in pairs)
    bench.section.table("Killed", "When", "Tries", "Plans published")
    with ThreadPoolExecutor(_SITES) as pool:
        sites = [pool.submit(_soak_site, bench, bench.scratch / f"site-{n}", kills) for n in range(_SITES)]
        count = sum((site.result() for site in sites), Counter[str]())
    runs, target = f"{len(pairs)} scheduled runs with kills", bench.section.target
    target(f"{runs} lose no plan", f"{count['lost']} of {len(CASES) * len(pairs)} lost", not count["lost"])
    target(f"{runs} publish no plan twice", f"{count['surplus']} too many", not count["surplus"])
    target(f"{runs} leave none Running", f"{count['running']} left", not count["running"])
    target(f"{runs} leave no process", f"{count['orphans']} after {count['starts']} starts", not count["orphans"])


def _soak_site(bench: Bench, folder: Path, kills: deque[_Kill]) -> Counter[str]:
    """Serve one site and make kills there until none is left. Return the counts of what went wrong, and of starts."""
    site, rounds = ServedSite(folder), []
    try:
        while kill := _take(kills):
            rounds.append(_run_round(bench, site, kill))
        site.wait_for(lambda: site.find_runs(state=_UNDER_WAY) == [], seconds=60)
        (running,) = site.require(lambda: (runs := site.find_runs(state=_UNDER_WAY)) is not None and [runs])
    finally:
        kills.clear()  # an error at one site ends the others too
        orphans = site.stop()
    plans = _count_plans(site)
    lost = sum(plans[planner, due] == 0 for planner in CASES for due in rounds)
    surplus = plans.total() - (len(CASES) * len(rounds) - lost)
    return Counter(lost=lost, surplus=surplus, running=len(running), orphans=len(orphans), starts=site.starts)


def _take(kills: deque[_Kill]) -> _Kill | None:
    with suppress(IndexError):
        return kills.popleft()
    return None


def _run_round(bench: Bench, site: ServedSite, kill: _Kill) -> datetime:
    """Schedule one run, kill a process at about this moment of it, wait for the outcome, and return when it was due."""
    rng, due = random.Random(kill.seed), (datetime.now(UTC) + _LEAD).replace(microsecond=0)
    site.schedule(due)

    def list_states() -> list[str]:
        times = {"after_": due.isoformat(), "before_": due.isoformat()}
        runs = site.find_runs(expected_start_time=times, tags={"all_": ["auto-scheduled"]})
        return [run["state_type"] for run in runs or ()]

    if kill.moment in MOMENTS[:2]:
        site.require(lambda: "RUNNING" in list_states() if kill.moment == MOMENTS[1] else list_states())
        time.sleep(rng.uniform(0, 2))
    else:
        folder = site.out / "runs" / list(CASES)[0 if kill.moment == MOMENTS[2] else -1]
        before = set(folder.glob("*"))
        site.require(lambda: set(folder.glob("*")) - before, pause=0.02)
    starts = site.starts
    site.require(lambda: _kill_one(site.find_processes(kill.process), rng), pause=0.1)
    if kill.process != "flow run":
        site.require(lambda: site.starts > starts)
    # If the run never completes, that shows in the count of its plans.
    site.wait_for(lambda: "COMPLETED" in list_states())
    site.wait_for(lambda: not site.find_processes("flow run"))
    plans = _count_plans(site)
    bench.section.row(kill.process, kill.moment, len(list_states()), sum(plans[planner, due] for planner in CASES))
    return due


def _kill_one(processes: list[psutil.Process], rng: random.Random) -> bool:
    """Kill one of these processes, and return whether there was one to kill."""
    with suppress(IndexError, psutil.NoSuchProcess):
        rng.choice(processes).kill()
        return True
    return False


def _count_plans(site: ServedSite) -> Counter[tuple[str, datetime | None]]:
    """Count the published plans by their planner and by the scheduled time that they were made for."""
    plans = [run for run in map(StoredRun, site.out.glob("runs/*/*")) if run.has_plan]
    times = [(scheduled := run.manifest["scheduled"]) and datetime.fromisoformat(scheduled["due"]) for run in plans]
    return Counter((run.planner.name, due) for run, due in zip(plans, times, strict=True))
