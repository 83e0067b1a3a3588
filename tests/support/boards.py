"""A board on small plans, and its visitors."""

import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import phosplan
from phosplan.board.accounts import Accounts
from phosplan.board.database import Database
from phosplan.board.rights import Role, User
from tests.support import mine, network, plant, yard
from tests.support.postgres import free_port

PASSWORD = "a long enough password"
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
    with closing(Database(out, url)) as database:
        for user in users:
            Accounts(database).add(user, PASSWORD)


def publish_plans(out):
    for planner, case in CASES.items():
        phosplan.plan(planner, case, out=out, solver="highs", time_limit=10)


@contextmanager
def served(out, *options):
    """The address, and the process."""
    port = free_port()
    command = [sys.executable, "-m", "phosplan", "board", "--out", out, "--port", str(port), "--local", *options]
    with subprocess.Popen([*command, "--now", "2027-01-01"], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("The board") for line in process.stdout)
            while not _listens(port):
                assert process.poll() is None
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}", process
        finally:
            process.terminate()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Visitor:
    """Of one planner's plan. A call that fails raises, with the server's words."""

    def __init__(self, client, name, planner):
        self.client, self.planner = client, planner
        answer = client.post("/api/session", json={"name": name, "password": PASSWORD}).raise_for_status()
        self.headers = {
            "X-CSRF-Token": answer.json()["csrf"],
            "Cookie": f"phosplan_session={answer.cookies['phosplan_session']}",
        }
        client.cookies.clear()

    def request(self, method, path, body=None, **query):
        path = path if path.startswith("/api") else f"/api/plans/{self.planner}{path}"
        return self.client.request(method, path, json=body, params=query or None, headers=self.headers)

    def call(self, method, path, body=None, **query):
        answer = self.request(method, path, body, **query)
        if answer.is_error:
            raise TurnedDown(f"{answer.status_code} {answer.json()['detail']}")
        return answer.json() if answer.content else None

    def get(self, path="", **query):
        return self.call("GET", path, **query)

    def begin(self, *plants):
        self.call("PUT", "/draft", {"plants": plants or [""]})
        return self

    def change(self, **change):
        return self.call("POST", "/draft/changes", change)

    def publish(self):
        return self.call("POST", "/draft/publication")["run"]

    def reoptimised(self, seconds=5):
        self.call("POST", "/draft/job", {"time_limit": seconds})
        while (job := self.get("/draft/job"))["running"]:
            time.sleep(0.2)
        return job["text"]


class TurnedDown(Exception):
    pass
