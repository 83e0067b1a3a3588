"""These fixtures give each test of the board its own copy of an output folder, with plans and users."""

import shutil
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime

import pytest
from fastapi.testclient import TestClient

from phosplan.board.app import BoardOptions, create_app
from phosplan.board.job_launcher import JobLauncher
from tests.support import boards, pages
from tests.support.proxies import serving_in_thread
from tests.support.reused_jobs import JobProcesses


def create_board(out, **options):
    return create_app(BoardOptions(out, **{"clock": datetime(2027, 1, 1, tzinfo=UTC), "local": True} | options))


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """Return an output folder that has a plan of each planner and the test users. Tests must not change it."""
    out = tmp_path_factory.mktemp("published")
    boards.publish_plans(out)
    boards.add_users(out)
    return out


@pytest.fixture
def out(published, tmp_path):
    """Return this test's own copy of the published folder."""
    return shutil.copytree(published, tmp_path / "out", symlinks=True)


@pytest.fixture(scope="session")
def _job_processes():
    with closing(JobProcesses()) as processes:
        yield processes


@pytest.fixture
def _reused_job_processes(request, _job_processes, monkeypatch):
    """Run the jobs of this test's boards in processes that the tests share, unless it has the mark that forbids it."""
    if not request.node.get_closest_marker("new_job_processes"):
        monkeypatch.setattr(JobLauncher, "launch", lambda launcher, job: _job_processes.launch(launcher._root, job))


@pytest.fixture
def start(out, _reused_job_processes):
    """Return a function that starts a new board with the given options, and returns a client of it."""
    with ExitStack() as running:

        def start(**options):
            return running.enter_context(TestClient(create_board(out, **options), base_url="http://127.0.0.1"))

        yield start


@pytest.fixture
def visit(start):
    """Start a board, and return a function that logs a user in to it for one planner."""
    client = start()
    return lambda name, planner: boards.Visitor(client, name, planner)


@pytest.fixture
def browse(browser, _reused_job_processes):
    """Return a context that serves a board on an output folder, and yields a function that opens its page as a user."""

    @contextmanager
    def browse(out, **options):
        with (
            serving_in_thread(create_board(out, **options), lifespan="on") as port,
            pages.visiting(browser, f"http://127.0.0.1:{port}") as log_in,
        ):
            yield log_in

    return browse


@pytest.fixture
def log_in(browse, out):
    """Serve a board, and return a function that opens its page as a user."""
    with browse(out) as log_in:
        yield log_in
