"""Implements `phosplan serve`, which runs a Prefect server on loopback, a worker, the deployments and the board."""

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
_WORK_POOL = "phosplan"
_START_SECONDS = 180
_STOP_SECONDS = 20

Process = subprocess.Popen[bytes]


def serve_until_stopped(cases: Path, out: Path, port: int, board_port: int, deployments: Path | None) -> None:
    """Start the services one after another, and keep them running until Ctrl-C or until one of them ends.

    A `board_port` of 0 leaves the board out. `deployments` replaces the prefect.yaml that ships with phosplan.
    """
    for each in filter(None, (port, board_port)):
        require_free_port(each)
    cases, out, url = cases.absolute(), out.absolute(), f"http://{_HOST}:{port}"
    file = (deployments or Path(phosplan.__file__).parent / "prefect.yaml").absolute()
    out.mkdir(parents=True, exist_ok=True)
    launcher = _ProcessLauncher(out / "serve.log", _child_environment(url, cases, out))
    for stop_signal in (signal.SIGINT, signal.SIGHUP):
        # Closing the terminal stops the services too, unless the command runs under nohup.
        if stop_signal == signal.SIGINT or signal.getsignal(stop_signal) != signal.SIG_IGN:
            signal.signal(stop_signal, signal.default_int_handler)
    print(f"Starting Prefect; its log is {launcher.log}", flush=True)
    with suppress(KeyboardInterrupt), ExitStack() as running:
        server = running.enter_context(launcher.start_process("server", "start", "--host", _HOST, "--port", str(port)))
        launcher.wait_until(lambda: _is_answering(port, "/api/health"), server=server)
        # The worker creates its pool, which `prefect work-pool create` would call the internet to do.
        options = ("--pool", _WORK_POOL, "--type", "process", "--limit", "1", "--install-policy", "never")
        worker = running.enter_context(launcher.start_process("worker", "start", *options))
        launcher.wait_until(lambda: _is_answering(port, f"/api/work_pools/{_WORK_POOL}"), server=server, worker=worker)
        with launcher.start_process("deploy", "--all", "--no-prompt", "--prefect-file", str(file)) as deploying:
            if deploying.wait():
                raise PhosplanError(f"The deployments in {file} could not be registered; see {launcher.log}.")
        board = {}
        if board_port:
            starting = launcher.start_process("board", "--out", str(out), "--port", str(board_port), program="phosplan")
            board["board"] = running.enter_context(starting)
            launcher.wait_until(lambda: _is_answering(board_port, "/"), board=board["board"])
            print(f"Board: http://{_HOST}:{board_port}, for the users of `phosplan user add --out {out}`")
        print(f"Ready: {url}\nCases: {cases}\nOutput: {out}\nStop with Ctrl-C.", flush=True)
        launcher.wait_until(lambda: False, seconds=float("inf"), server=server, worker=worker, **board)
    print("Stopped.")


class _ProcessLauncher:
    """Starts Prefect's commands and the board as child processes, which share one environment and one log file."""

    def __init__(self, log: Path, environment: dict[str, str]) -> None:
        self.log = log
        self._environment = environment

    @contextmanager
    def start_process(self, *arguments: str, program: str = "prefect") -> Iterator[Process]:
        """Run `python -m PROGRAM ARGUMENTS` for the length of the block, and stop it afterwards."""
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
            _stop_process(process)

    def wait_until(self, condition: Callable[[], bool], seconds: float = _START_SECONDS, **processes: Process) -> None:
        """Poll until the condition holds. Raise if the time runs out, or if one of the named processes ends."""
        deadline = time.monotonic() + seconds
        while not condition():
            for name, process in processes.items():
                if process.poll() is not None:
                    raise PhosplanError(f"The {name} ended with status {process.returncode}; see {self.log}.")
            if time.monotonic() > deadline:
                raise PhosplanError(f"Prefect did not start within {seconds:g} s; see {self.log}.")
            time.sleep(0.25)


def _child_environment(url: str, cases: Path, out: Path) -> dict[str, str]:
    """Return the child processes' environment, which points them at the server, the cases and the output folder."""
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


def require_free_port(port: int, host: str = _HOST) -> None:
    """Raise an error that a user can understand if nothing can listen on this port."""
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise PhosplanError(f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another.") from None


def _is_answering(port: int, path: str) -> bool:
    """Return whether a GET of this path on loopback succeeds."""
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


def _stop_process(process: Process) -> None:
    """Ask a process to end, wait for it, and then kill whatever is left of its process group."""
    process.terminate()
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.wait(_STOP_SECONDS)
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
