"""Starts a board for the benchmarks, and calls its API as a user."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import httpx
from playwright.sync_api import Browser, Page

from phosplan.board.accounts import Accounts
from phosplan.board.database import Database
from phosplan.board.rights import User

PASSWORD = "the password of the benchmarks"


def add_users(out: Path, users: Iterable[User]) -> None:
    """Let these users log in to the board of `out`."""
    with closing(Database(out, None)) as database:
        for user in users:
            Accounts(database).add_user(user, PASSWORD)


def find_free_ports(count: int) -> list[int]:
    """Return so many different ports of loopback that are not in use."""
    with ExitStack() as held:
        return [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


@contextmanager
def running_board(out: Path, users: Iterable[User]) -> Iterator[str]:
    """Serve the plans in `out` to these users on loopback, and give the board's address once it answers."""
    add_users(out, users)
    (port,) = find_free_ports(1)
    options = ["--out", str(out), "--port", str(port), "--local", "--now", "2027-01-01"]
    with subprocess.Popen([sys.executable, "-m", "phosplan", "board", *options], stdout=subprocess.DEVNULL) as board:
        try:
            yield _wait_for(f"http://127.0.0.1:{port}", board)
        finally:
            board.terminate()


def _wait_for(url: str, board: subprocess.Popen) -> str:
    """Wait until the board answers, and return its address. Raise if its process ends first."""
    while board.poll() is None:
        with suppress(httpx.ConnectError):
            httpx.get(url, trust_env=False, timeout=60)
            return url
        time.sleep(0.1)
    raise RuntimeError(f"The board ended with status {board.returncode}.")


def log_in(url: str, name: str, planner: str = "campaigns") -> httpx.Client:
    """Return a client with this user's session. Its paths start at the planner's plan, such as /chart."""
    client = httpx.Client(base_url=f"{url}/api/plans/{planner}", trust_env=False, timeout=900)
    session = client.post(f"{url}/api/session", json={"name": name, "password": PASSWORD}).raise_for_status()
    client.headers["X-CSRF-Token"] = session.json()["csrf"]
    return client


def open_login_form(browser: Browser, address: str, name: str) -> Page:
    """Return a page at this address with the user's name and password filled in, so that Enter logs in."""
    page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
    page.goto(address)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    return page
