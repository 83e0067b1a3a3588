"""The synthetic plants that the lines benchmarks draw."""

import pytest

from benchmarks.lines_cases import Plant
from phosplan.models.lines.check.verdict import check_schedule
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest


@pytest.mark.parametrize("seed", range(3))
def test_the_benchmarks_synthetic_plants_are_feasible(seed, tmp_path):
    drawn = Plant(seed)
    given = ingest(RunRequest("lines", drawn.tables), tmp_path).case

    assert check_schedule(given, drawn.schedule()).violations == ()
