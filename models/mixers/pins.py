"""Puts the pinned loads into a problem, and says why a truck's pins cannot be kept."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import polars as pl

from phosplan.models.mixers.pinned_bays import PinnedBays
from phosplan.models.mixers.problem import Pin, Problem, Truck


def with_pins(problem: Problem, pinned_loads: pl.DataFrame) -> Problem:
    """Return the problem with the pins that can be kept. Of two trucks that clash, the one listed first keeps its pins.

    `pinned_loads` is as `parameters.pinned_loads` gives it.
    """
    trucks, mixers = list(problem.trucks), {mixer.name: mixer.index for mixer in problem.mixers}
    by_name, products = {truck.name: truck for truck in trucks}, {name: at for at, name in enumerate(problem.products)}
    kept: list[Pin] = []
    faults, bays = {}, PinnedBays(problem.trucks_per_bay)
    for (name,), rows in pinned_loads.group_by("truck_id", maintain_order=True):
        truck = by_name[name]
        loads = rows.select("mixer_id", "product_id", pl.col("start").clip(truck.release), "end").rows()
        pins = [Pin(mixers[mixer], products[product], start, end) for mixer, product, start, end in loads]
        named, is_in_bay = sorted(set(rows["bay_position"].drop_nulls())), rows["in_bay"].any()
        reached = problem.bays_reached_by(pin.mixer for pin in pins)
        start, end = 0 if is_in_bay else min(pin.start for pin in pins), max(pin.end for pin in pins)
        if fault := (
            _find_own_fault(problem, truck, pins)
            or _find_wrong_bay(named, reached)
            or _find_clash(problem, [*kept, *pins])
            or bays.add(name, named or reached, start, end)
        ):
            faults[name] = fault
            continue
        kept += pins
        jobs = [replace(job, pins=tuple(pin for pin in pins if pin.product == job.product)) for job in truck.jobs]
        trucks[truck.index] = replace(truck, jobs=jobs, pinned_bay=min(named, default=None), is_in_bay=is_in_bay)
    return replace(problem, trucks=trucks, pin_faults=faults, pinned_stays=bays.stays)


def describe_pin_faults(faults: Mapping[str, str]) -> list[str]:
    """Return a sentence for each truck whose pins cannot be kept."""
    return [f"Truck {name} cannot be loaded as it is pinned: {fault}." for name, fault in faults.items()]


def _find_own_fault(problem: Problem, truck: Truck, pins: Sequence[Pin]) -> str:
    """Return why these pins cannot load the truck even if it is alone, or "" if they can."""
    made = defaultdict[int, float](float)
    for pin in pins:
        mixer = problem.mixers[pin.mixer]
        if not pin.start < pin.end <= problem.horizon:
            return "a load lies before its arrival or beyond the horizon"
        if not problem.outputs[pin.mixer, pin.product]:
            return f"{mixer.name} cannot make {problem.products[pin.product]}"
        if mixer.working_time(pin.end) - mixer.working_time(pin.start) < pin.end - pin.start:
            return f"{mixer.name} is stopped then"
        made[pin.product] += (pin.end - pin.start) * problem.outputs[pin.mixer, pin.product]
    if short := next((job for job in truck.jobs if made[job.product] < job.min_quantity), None):
        return f"its pins do not leave the time for all of its {problem.products[short.product]}"
    return "" if any({pin.mixer for pin in pins} <= {*bay} for bay in truck.bays) else "its mixers are not neighbours"


def _find_wrong_bay(named: Sequence[int], reached: Sequence[int]) -> str:
    """Return why a truck cannot stand in the bays that its pins name, or "" if it can."""
    if len(named) > 1:
        return "its pins name more than one bay"
    return f"not all of its mixers reach bay {named[0]}" if named and named[0] not in reached else ""


def _find_clash(problem: Problem, pins: Sequence[Pin]) -> str:
    """Return why these pins cannot all hold on their mixers, or "" if they can."""
    for mixer in problem.mixers:
        own = sorted((pin for pin in pins if pin.mixer == mixer.index), key=lambda pin: pin.start)
        for before, pin in pairwise([Pin(mixer.index, mixer.product, 0, 0), *own]):
            if pin.start < before.end:
                return f"{mixer.name} has another pinned load then"
            cleaning = problem.cleaning_periods[mixer.index, before.product, pin.product]
            if mixer.working_time(pin.start) - mixer.working_time(before.end) < cleaning:
                return f"{mixer.name} has no time to be cleaned for {problem.products[pin.product]}"
    return ""
