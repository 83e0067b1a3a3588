"""Compares the campaigns planner's makespans on public flexible job shops with PyJobShop's and the best known."""

from collections.abc import Sequence
from pathlib import Path
from statistics import mean

from benchmarks.bench import PERCENT, Bench, Runs
from benchmarks.public.instances import Instance

_LIMIT = 30


def measure_easy_job_shops(bench: Bench) -> None:
    """Solve the small instances, which take the seeds in turn."""
    bench.values_table("PyJobShop")
    above = mean(
        _beside_pyjobshop(bench, instance, case, bench.seed_in_turn(number))[0].worst / instance.best_known - 1
        for number, (instance, case) in enumerate(bench.public_cases("fjsp"))
    )
    aim = f"Campaigns, easy job shops: on average at most {{}} above the best known, in {_LIMIT} s"
    bench.section.at_most(aim, above, 0.01, PERCENT)


def measure_hard_job_shops(bench: Bench) -> None:
    """Solve the hard instances on every seed, and judge the worst seed of each."""
    bench.values_table("PyJobShop")
    above, wins = [], []
    for instance, case in bench.public_cases("fjsp", hard=True):
        ours, peer = _beside_pyjobshop(bench, instance, case, bench.seeds)
        above.append(ours.worst / instance.best_known - 1)
        wins.append(ours.worst <= peer.best)
    for most in (0.02, 0.01):
        aim = f"Campaigns, hard job shops: on average at most {{}} above the best known, in {_LIMIT} s"
        bench.section.at_most(aim, mean(above), most, PERCENT)
    bench.section.target("Campaigns, hard job shops: never behind PyJobShop", f"{sum(wins)} of {len(wins)}", all(wins))


def _beside_pyjobshop(bench: Bench, instance: Instance, case: Path, seeds: Sequence[int]) -> tuple[Runs, Runs]:
    """Solve an instance with the planner and with PyJobShop, add their row, and return the runs of both."""
    ours = bench.run("campaigns", case, _LIMIT, seeds)
    peer = bench.peer("campaigns_pyjobshop", _LIMIT, instance.file(bench.data_folder()))
    return bench.values_row(instance.name, ours, peer, best_known=instance.best_known), peer
