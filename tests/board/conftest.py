"""These fixtures give each test of the board its own copy of an output folder, with plans and users."""

import shutil
from contextlib import ExitStack
from datetime import UTC, datetime

import pytest
from fastapi.testclient import TestClient

from phosplan.board.app import BoardOptions, create_app
from tests.support import boards, pages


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


@pytest.fixture
def start(out):
    """Return a function that starts a new board with the given options, and returns a client of it."""
    with ExitStack() as running:

        def start(**options):
            app = create_app(BoardOptions(out, **{"clock": datetime(2027, 1, 1, tzinfo=UTC), "local": True} | options))
            return running.enter_context(TestClient(app, base_url="http://127.0.0.1"))

        yield start


@pytest.fixture
def visit(start):
    """Start a board, and return a function that logs a user in to it for one planner."""
    client = start()
    return lambda name, planner: boards.Visitor(client, name, planner)


@pytest.fixture
def log_in(browser, out):
    """Start a board in a process of its own, and return a function that opens its page as a user."""
    with boards.running_board(out) as (url, _), pages.visiting(browser, url) as log_in:
        yield log_in
