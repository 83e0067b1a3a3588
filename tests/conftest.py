import os
import tempfile

import pytest

from phosplan.flows.environment import prepare_prefect
from tests import mine

# Before anything imports Prefect: no telemetry, and none of the developer's own servers or profiles.
for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
_PREFECT_HOME = tempfile.TemporaryDirectory(prefix="phosplan-tests-")
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name
prepare_prefect()


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    return request.param


@pytest.fixture
def case(tmp_path):
    """A folder with the tiny mine's CSV files."""
    return mine.write(tmp_path / "case")
