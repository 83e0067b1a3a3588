import pytest

from tests.support.reused_solvers import starting_new_processes


@pytest.fixture(autouse=True)
def _new_solver_processes():
    """These tests are about the solvers' processes and licences, so they reuse no process."""
    with starting_new_processes():
        yield
