import os
import shutil
import tempfile

import pytest
from playwright.sync_api import sync_playwright

from phosplan.flows.environment import prepare_prefect
from phosplan.tasks.garbage_collection import collect_rarely
from phosplan.tasks.ingest import ingest
from phosplan.tasks.run import RunRequest
from tests.support import mine
from tests.support.postgres import Postgres

# Before anything imports Prefect: no telemetry, and none of the developer's own servers or profiles.
for name in [name for name in os.environ if name.startswith("PREFECT_")]:
    del os.environ[name]
_PREFECT_HOME = tempfile.TemporaryDirectory(prefix="phosplan-tests-")
os.environ["PREFECT_HOME"] = _PREFECT_HOME.name
# A spare process for each board, and a compiler for each `serve`, would cost seconds. Their own tests turn them on.
os.environ["PHOSPLAN_WARM_UP"] = "false"
prepare_prefect()
collect_rarely()

# The longest files start first, so that neither process ends alone. Only one of the first two compiles the searches.
FIRST = ("test_serve.py", "test_drafts.py", "test_packaging.py", "test_faults.py", "test_rolling.py")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: FIRST.index(item.path.name) if item.path.name in FIRST else len(FIRST))


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    return request.param


@pytest.fixture
def read_lines(tmp_path_factory):
    """Ingests a case of lines, without the time that validation takes."""
    return lambda case, **settings: ingest(RunRequest("lines", case, settings=settings), tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="session")
def postgres():
    with Postgres.started() as server:
        yield server


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium") or shutil.which("chromium-browser"))


@pytest.fixture
def case(tmp_path):
    """A folder with the tiny mine's CSV files."""
    return mine.write(tmp_path / "case")
