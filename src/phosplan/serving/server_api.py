"""Makes the few calls to the Prefect server that `serve` needs, on its plain JSON objects."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from prefect.client.orchestration import SyncPrefectClient
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

WORK_POOL = "phosplan"

Json = dict[str, Any]


class ServerApi:
    """Calls a Prefect server. Prefect's client tries again while the server's database is busy."""

    def __init__(self, client: SyncPrefectClient) -> None:
        self._client = client

    def call(self, method: Any, path: Any, body: object = None) -> Any:
        """Make one request, and return the JSON of its answer, if there is any."""
        answer = self._client.request(method, path, json=body)
        return answer.json() if answer.content else None

    def find(self, kind: str, **filters: object) -> list[Json]:
        """Return all objects of one kind, such as flow_runs, that match the filters."""
        found = list[Json]()
        for offset in count(step=100):
            found += (page := self.call("POST", f"/{kind}/filter", filters | {"offset": offset, "limit": 100}))
            if len(page) < 100:
                break
        return found

    def end_run(self, kind: str, run: Json, state_type: str, message: str, name: str | None = None) -> None:
        """Give one of the flow_runs or task_runs a final state. The server then sends the event for automations."""
        state = {"type": state_type, "name": name or state_type.title(), "message": message}
        self.call("POST", f"/{kind}/{run['id']}/set_state", {"state": state})


@contextmanager
def connect(url: str, login: str | None) -> Iterator[ServerApi]:
    """Connect to the server at this address, and point Prefect's own functions at it, for the length of the block."""
    settings: dict[Any, Any] = {PREFECT_API_URL: f"{url}/api", PREFECT_API_AUTH_STRING: login}
    with temporary_settings(settings), SyncPrefectClient(f"{url}/api", auth_string=login) as client:
        yield ServerApi(client)
