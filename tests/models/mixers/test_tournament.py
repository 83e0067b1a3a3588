"""Tests how the search with `trucks_per_bay` splits a round into short coolings."""

import pytest

from phosplan.models.mixers.search.annealer import Annealer
from phosplan.models.mixers.search.tournament import stage_sizes
from tests.support import yard


@pytest.mark.parametrize(("coolings", "sizes"), [(0.2, [1]), (3.9, [1]), (14, [7, 4, 2, 1]), (500, [16, 8, 4, 2, 1])])
def test_the_better_half_goes_on(coolings, sizes):
    assert stage_sizes(coolings) == sizes


def test_a_tournament_takes_exactly_the_work_limit_and_repeats_its_plan(monkeypatch):
    calls, take_steps = [], Annealer.take_steps

    def count(annealer, steps, progress):
        calls.append((steps, progress))
        take_steps(annealer, steps, progress)

    monkeypatch.setattr(Annealer, "take_steps", count)
    case = yard.typed(settings={"trucks_per_bay": 1, "work_limit": 70_001}, **yard.ONE_BAY)
    first, second = yard.checked(case), yard.checked(case)

    # Each of the two solves has two annealers. In their last round, one of two entrants is heated again.
    assert sum(steps for steps, _ in calls) == 4 * 70_001
    assert sum(progress == 0.35 for _, progress in calls) == 4
    assert first.objective == 35
    assert first.tables["schedule"].equals(second.tables["schedule"])
