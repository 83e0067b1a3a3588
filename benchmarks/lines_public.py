"""Measures the lines planner on other people's instances, against their best known values."""

from pathlib import Path
from statistics import mean

from benchmarks.bench import PERCENT, Bench, Runs
from benchmarks.public.instances import Instance

_PEERS = ("PyJobShop", "Model 1")


def measure_small_cases(bench: Bench) -> None:
    """Solve the instances that have a proven optimum or time windows, beside the peers."""
    bench.values_table(*_PEERS)
    reached = [
        _beside_the_peers(bench, instance, case, 10, number).worst <= instance.best_known + 1e-6
        for number, (instance, case) in enumerate(bench.public_cases("vallada", "jain_grossmann", "tsptw"))
    ]
    aim = "Lines, public cases: every proven optimum and tsptw value, in 10 s"
    bench.section.target(aim, f"{sum(reached)} of {len(reached)}", all(reached))


def measure_large_vallada(bench: Bench) -> None:
    """Solve the instances of unrelated machines from 50 jobs up, beside the peers."""
    bench.values_table(*_PEERS)
    above = mean(
        _beside_the_peers(bench, instance, case, 60, number).worst / instance.best_known - 1
        for number, (instance, case) in enumerate(bench.public_cases("vallada", hard=True))
    )
    aim = "Lines, Vallada from 50 jobs up: on average as good as the best known, in 60 s"
    bench.section.target(aim, f"{above:+.2%}", above <= 0)


def measure_tardiness(bench: Bench) -> None:
    """Solve the instances of weighted tardiness on every seed, and judge both their values and their bounds."""
    bench.values_table()
    every = {
        instance: bench.values_row(instance.name, bench.run("lines", case, 10), best_known=instance.best_known)
        for instance, case in bench.public_cases("tardiness")
    }
    reached = sum(runs.worst <= instance.best_known + 1e-6 for instance, runs in every.items())
    aim = "Lines, weighted tardiness: every best known value, in 10 s"
    bench.section.target(aim, f"{reached} of {len(every)}", reached == len(every))
    bench.gap_target("Lines, weighted tardiness in 10 s", every.values(), 0.1)


def measure_acceptance(bench: Bench) -> None:
    """Solve the instances of order acceptance, in which each order has a price for being left out."""
    aim = "Lines, order acceptance: on average at most {} above the reference values, in 30 s"
    bench.section.at_most(aim, _mean_excess(bench, "acceptance"), 0.03, PERCENT)


def measure_pigment(bench: Bench) -> None:
    """Solve the instances of pigment sequencing, which weigh holding costs against changeovers."""
    aim = "Lines, pigment sequencing: on average at most {} above the optimum, in 30 s"
    bench.section.at_most(aim, _mean_excess(bench, "pigment"), 0.005, PERCENT)


def _mean_excess(bench: Bench, collection: str) -> float:
    """Solve a collection's instances for 30 s each, and return by what share they exceed the best known on average."""
    bench.values_table()
    above = []
    for number, (instance, case) in enumerate(bench.public_cases(collection)):
        runs = bench.run("lines", case, 30, bench.seed_in_turn(number))
        above.append(
            bench.values_row(instance.name, runs, best_known=instance.best_known).worst / instance.best_known - 1
        )
    return mean(above)


def _beside_the_peers(bench: Bench, instance: Instance, case: Path, limit: int, number: int) -> Runs:
    """Solve a case with the planner and with both peers, add their row, and return the planner's runs."""
    seeds = bench.seed_in_turn(number)
    peers = (bench.peer("lines_pyjobshop", limit, case), bench.run("lines", case, limit, seeds, method="model1"))
    ours = bench.run("lines", case, limit, seeds)
    return bench.values_row(instance.name, ours, *peers, best_known=instance.best_known)
