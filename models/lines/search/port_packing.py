"""Packs what the kernels need in order to start each ship as soon as its cargo is there."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf

import numpy as np

from phosplan.models.lines.limits import StockLimit, cargo_supplies
from phosplan.models.lines.problem import Problem
from phosplan.models.lines.search import arrays
from phosplan.models.lines.search.arrays import ACCEPTED, PortArrays
from phosplan.models.lines.search.packing import pack_limits


def pack_port(problem: Problem) -> PortArrays:
    """Pack the cargoes, their supplies and the berths' queues for one annealer. They are empty if there is no ship."""
    supplies, every_period = cargo_supplies(problem), np.arange(1, problem.horizon + 1)
    unlimited = StockLimit("", [], every_period, -inf, np.full(problem.horizon, inf), np.zeros(problem.horizon))
    cargoes = list(_list_cargoes(problem, {place: number for number, place in enumerate(supplies)}))
    recipes = np.arange(max(mode.recipe for mode in problem.modes) + 2)
    queues = np.zeros(sum(line.is_berth for line in problem.lines), arrays.QUEUE)
    queues["berth"] = [line.index for line in problem.lines if line.is_berth]
    return PortArrays(
        supplies=pack_limits(problem, [replace(unlimited, flows=[flow]) for flow in supplies.values()]),
        spare=np.zeros((ACCEPTED + 1, len(supplies), problem.horizon)),
        claimed=np.zeros(len(supplies)),
        first_cargo=np.searchsorted([cargo[0] for cargo in cargoes], recipes).astype(np.int32),
        cargoes=np.array([cargo[1:] for cargo in cargoes], arrays.CARGO),
        queues=queues,
    )


def _list_cargoes(problem: Problem, numbers: Mapping[tuple[str | None, str], int]) -> Iterator[tuple[float, ...]]:
    """Yield each recipe of loading, in order, with the fields of CARGO for each of its cargoes."""
    flows = {(stock.flow.plant, stock.flow.name): stock.flow for stock in problem.stocks}
    for recipe, mode in sorted({mode.recipe: mode for mode in problem.modes if mode.cargoes}.items()):
        periods_before = 0
        for cargo in mode.cargoes:
            place = mode.line.plant, cargo.product
            rate = -flows[place].factor(recipe) * mode.rate
            yield recipe, numbers[place], periods_before, cargo.periods, cargo.tonnes, rate
            periods_before += cargo.periods
