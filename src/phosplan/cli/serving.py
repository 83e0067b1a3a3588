"""`phosplan serve`: a Prefect server on loopback, a worker, the deployments, and the board."""

import os
import signal
import socket
import subprocess
import sys
import time
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import phosplan
from phosplan.flows.environment import prepare_prefect
from phosplan.models.core.errors import PhosplanError

_HOST = "127.0.0.1"
_POOL = "phosplan"
_START_SECONDS = 180
_STOP_SECONDS = 20

Process = subprocess.Popen[bytes]


def serve_until_stopped(cases: Path, out: Path, port: int, board_port: int, deployments: Path | None) -> None:
    for each in filter(None, (port, board_port)):
        require_free(each)
    cases, out, url = cases.absolute(), out.absolute(), f"http://{_HOST}:{port}"
    file = (deployments or Path(phosplan.__file__).parent / "prefect.yaml").absolute()
    out.mkdir(parents=True, exist_ok=True)
    prefect = _Prefect(out / "serve.log", _environment(url, cases, out))
    for stop in (signal.SIGINT, signal.SIGHUP):
        # A closed terminal stops it too, unless it runs under nohup.
        if stop == signal.SIGINT or signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, signal.default_int_handler)
    print(f"Starting Prefect; its log is {prefect.log}", flush=True)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        server = running.enter_context(prefect.started("server", "start", "--host", _HOST, "--port", str(port)))
        prefect.wait(lambda: _answers(port, "/api/health"), server=server)
        # The worker creates its pool, which `prefect work-pool create` would do by way of the internet.
        options = ("--pool", _POOL, "--type", "process", "--limit", "1", "--install-policy", "never")
        worker = running.enter_context(prefect.started("worker", "start", *options))
        prefect.wait(lambda: _answers(port, f"/api/work_pools/{_POOL}"), server=server, worker=worker)
        with prefect.started("deploy", "--all", "--no-prompt", "--prefect-file", str(file)) as deploying:
            if deploying.wait():
                raise PhosplanError(f"The deployments in {file} could not be registered; see {prefect.log}.")
        board = {}
        if board_port:
            starting = prefect.started("board", "--out", str(out), "--port", str(board_port), program="phosplan")
            board["board"] = running.enter_context(starting)
            prefect.wait(lambda: _answers(board_port, "/"), board=board["board"])
            print(f"Board: http://{_HOST}:{board_port}, for the users of `phosplan user add --out {out}`")
        print(f"Ready: {url}\nCases: {cases}\nOutput: {out}\nStop with Ctrl-C.", flush=True)
        prefect.wait(lambda: False, seconds=float("inf"), server=server, worker=worker, **board)
    print("Stopped.")


class _Prefect:
    """Runs Prefect's own commands, and the board with the same settings."""

    def __init__(self, log: Path, environment: dict[str, str]) -> None:
        self.log = log
        self._environment = environment

    @contextmanager
    def started(self, *arguments: str, program: str = "prefect") -> Iterator[Process]:
        with self.log.open("ab") as log:
            # In a session of its own, Ctrl-C does not reach it, so the worker can be stopped before its server.
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", program, *arguments],
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            yield process
        finally:
            _stop(process)

    def wait(self, until: Callable[[], bool], seconds: float = _START_SECONDS, **processes: Process) -> None:
        deadline = time.monotonic() + seconds
        while not until():
            for name, process in processes.items():
                if process.poll() is not None:
                    raise PhosplanError(f"The {name} ended with status {process.returncode}; see {self.log}.")
            if time.monotonic() > deadline:
                raise PhosplanError(f"Prefect did not start within {seconds:g} s; see {self.log}.")
            time.sleep(0.25)


def _environment(url: str, cases: Path, out: Path) -> dict[str, str]:
    prepare_prefect()
    no_proxy = ",".join(filter(None, (os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), _HOST)))
    return {
        "PREFECT_WORKER_QUERY_SECONDS": "2",
        # The server has no login, so by default any web page in the user's browser could start commands on it.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": url,
        "PREFECT_SERVER_UI_API_URL": "/api",
        **os.environ,
        "no_proxy": no_proxy,
        "PREFECT_API_URL": f"{url}/api",
        "PHOSPLAN_CASES": str(cases),
        "PHOSPLAN_OUT": str(out),
    }


def require_free(port: int, host: str = _HOST) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise PhosplanError(f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another.") from None


def _answers(port: int, path: str) -> bool:
    connection = HTTPConnection(_HOST, port, timeout=5)
    login = os.environ.get("PREFECT_API_AUTH_STRING")
    try:
        connection.request(
            "GET", path, headers={"Authorization": f"Basic {b64encode(login.encode()).decode()}"} if login else {}
        )
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


def _stop(process: Process) -> None:
    """Asks, waits, and then kills whatever is left of the process's group."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.wait(_STOP_SECONDS)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
