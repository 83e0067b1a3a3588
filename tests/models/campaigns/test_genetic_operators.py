"""Tests the operators of the genetic algorithm."""

from random import Random

import numpy as np
import pytest

from phosplan.models.campaigns import requirements
from phosplan.models.campaigns.planner import PLANNER
from phosplan.models.campaigns.search import packing
from phosplan.models.campaigns.search.genetic import select_survivors
from phosplan.models.campaigns.search.genetic_operators import (
    GeneticOperators,
    Individual,
    exchange_positions,
    invert_segment,
    move_segment,
)
from tests.support import network
from tests.support.network import ORDERS, SECOND_ROUTING


@pytest.fixture
def operators():
    """Return the operators for six requirements, each with a gene for FIN and one for MID."""
    orders = ORDERS + "".join(f" | o{n},FIN,40,h{50 + n}" for n in range(6))
    problem = PLANNER.derive(network.typed(**SECOND_ROUTING, orders=orders))
    return GeneticOperators(
        packing.pack_network(problem),
        packing.pack_genome(problem, requirements.separate_demands(problem)),
        Random(0),
        free_routings=False,
    )


@pytest.mark.parametrize(
    ("mutation", "arguments", "after"),
    [
        (exchange_positions, (1, 4), "042315"),
        (invert_segment, (4, 1), "043215"),
        (move_segment, (1, 4), "023415"),
        (move_segment, (4, 1), "041235"),
        (move_segment, (0, 4, 2), "234015"),
        (move_segment, (3, 0, 2), "340125"),
        (move_segment, (5, 1, 3), "051234"),
    ],
)
def test_the_four_mutations(mutation, arguments, after):
    mutation(order := np.arange(6), *arguments)

    assert "".join(map(str, order)) == after


def test_crossover(operators):
    one = Individual(np.array([4, 2, 0, 1, 3, 5]), np.zeros(12, int), np.full(7, 1.0))
    other = Individual(np.array([5, 4, 3, 2, 1, 0]), np.ones(12, int), np.full(7, 2.0))
    child = operators.cross(one, other, 2)

    assert child.order.tolist() == [4, 2, 5, 3, 1, 0]
    assert child.genes.tolist() == [0] * 4 + [1] * 8
    assert child.strategy.tolist() == [1.5] * 7


def test_selection_takes_the_best_of_children_and_survivors():
    assert select_survivors([(5, "a"), (1, "b"), (3, "c")], [(3, "d"), (2, "e")], 3) == [(1, "b"), (2, "e"), (3, "c")]


def test_the_parameters_adapt_as_the_paper_calibrates_them(operators):
    before = np.array([2, 2, 2, 0.25, 0.25, 0.25, 0.25])
    after = np.array([operators.adapt_strategy(before) for _ in range(4000)])

    assert set(after[:, 0]) == {1.5, 2.5}
    assert after[:, 2].mean() == pytest.approx(2.5, rel=0.03)
    assert after[:, 3:].sum(axis=1) == pytest.approx(1)
    assert (after[:, 3:].mean(axis=0) > 0.25).tolist() == [False, False, True, True]


def test_a_mutation_changes_the_order_or_the_routings_of_a_copy(operators):
    initial = operators.initial_individual()
    children = [operators.mutate(initial) for _ in range(300)]
    changed = {((child.order != initial.order).any(), (child.genes != initial.genes).any()) for child in children}

    assert changed == {(True, False), (False, True), (False, False)}
    assert all(sorted(child.order) == list(range(6)) for child in children)
    assert {tuple(pair) for child in children for pair in child.genes.reshape(6, 2)} == {(0, 2), (1, 2)}
    assert initial.order.tolist() == list(range(6))
