"""Sets up a board for tests: its users, a small plan of each planner, and a client that acts as one user."""

import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from unittest.mock import patch

from argon2 import PasswordHasher

import phosplan
from phosplan.board.accounts import Accounts
from phosplan.board.database import Database
from phosplan.board.rights import Role, User
from tests.support import mine, network, plant, yard
from tests.support.postgres import free_port

PASSWORD = "a long enough password"
# A hash states its own cost, so any board checks these users' passwords quickly.
_QUICK_HASHER = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
USERS = (
    User("viewer", Role.viewer, []),
    User("north", Role.plant_planner, ["campaigns/North"]),
    User("south", Role.plant_planner, ["campaigns/South"]),
    User("liner", Role.plant_planner, ["lines"]),
    User("chain", Role.chain_planner, []),
    User("admin", Role.administrator, []),
)
# North makes MID from hour 80 to 93, and South makes FIN from hour 89 to 100. Both use RAW, of which more comes at 70.
NETWORK = (
    network.SECOND_ROUTING
    | network.more("recipes", "fin,RAW,input,0.1")
    | {
        "inventory": "item_id,quantity | RAW,4",
        "movements": "item_id,time,quantity | RAW,h70,100",
    }
)
CASES = {
    "blending": mine.frames(**mine.TWO_SITES, orders=f"{mine.ORDERS} | A,P,100,d2,d4,,, | B,P,100,d5,d5,,,"),
    "lines": plant.frames(orders=f"{plant.ORDERS} | a,A,40,, | b,B,40,,h12"),
    "mixers": yard.frames(settings={"work_limit": 2000}),
    "campaigns": network.frames(**NETWORK),
}


def add_users(out, url=None, users=USERS):
    """Add these users to the board's database, all with the password `PASSWORD`."""
    with closing(Database(out, url)) as database, patch("phosplan.board.accounts._HASHER", _QUICK_HASHER):
        for user in users:
            Accounts(database).add_user(user, PASSWORD)


def publish_plans(out):
    """Plan the small case of each planner, and publish it in `out`."""
    for planner, case in CASES.items():
        phosplan.plan(planner, case, out=out, solver="highs", time_limit=10)


@contextmanager
def running_board(out, *options):
    """Start a board on `out` in a process of its own, and yield its address and that process."""
    port = free_port()
    command = [sys.executable, "-m", "phosplan", "board", "--out", out, "--port", str(port), "--local"]
    with subprocess.Popen([*command, "--now", "2027-01-01", *options], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("The board") for line in process.stdout)
            while not is_listening(port):
                assert process.poll() is None
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", process
        finally:
            process.terminate()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Visitor:
    """A user who is logged in, and calls the API for one planner's plan."""

    def __init__(self, client, name, planner):
        self.client, self.planner = client, planner
        answer = client.post("/api/session", json={"name": name, "password": PASSWORD}).raise_for_status()
        self.headers = {
            "X-CSRF-Token": answer.json()["csrf"],
            "Cookie": f"phosplan_session={answer.cookies['phosplan_session']}",
        }
        client.cookies.clear()

    def request(self, method, path, body=None, **query):
        """Send a request and return the response. A path that does not start with /api is relative to the plan."""
        path = path if path.startswith("/api") else f"/api/plans/{self.planner}{path}"
        return self.client.request(method, path, json=body, params=query or None, headers=self.headers)

    def call(self, method, path, body=None, **query):
        """Send a request and return its JSON. Raise `RefusedRequestError`, with the server's message, if it fails."""
        answer = self.request(method, path, body, **query)
        if answer.is_error:
            raise RefusedRequestError(f"{answer.status_code} {answer.json()['detail']}")
        return answer.json() if answer.content else None

    def get(self, path="", **query):
        return self.call("GET", path, **query)

    def begin(self, *plants):
        """Begin a draft of these plants, or of the only plant, and return this visitor."""
        self.call("PUT", "/draft", {"plants": plants or [""]})
        return self

    def change(self, **change):
        """Add a change to the draft, and return its description and its effect."""
        return self.call("POST", "/draft/changes", change)

    def publish(self):
        """Publish the draft, and return the id of the new run."""
        return self.call("POST", "/draft/publication")["run"]

    def reoptimise(self, seconds=5, **body):
        """Re-optimise the draft, wait for the end, and return the job's last message."""
        self.call("POST", "/draft/job", {"time_limit": seconds, **body})
        while (job := self.get("/draft/job"))["running"]:
            time.sleep(0.05)
        return job["text"]


class RefusedRequestError(Exception):
    """The board has answered with an error. The message starts with the HTTP status."""
