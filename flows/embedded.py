"""Runs a Prefect server in a child process for the length of one command.

Prefect's own temporary server is not used. Its code would be imported twice, once here only to start it, and it would
outlive a command that is killed.
"""

import atexit
import os
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from threading import Thread

from phosplan.flows.server_lock import find_secret
from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.garbage_collection import collect_rarely

_HOST = "127.0.0.1"
_STOP_SECONDS = 5


@contextmanager
def ensure_server() -> Iterator[Callable[[], None]]:
    """Start a server and point Prefect at it, unless one is configured or temporary servers are turned off.

    It yields a function that waits until the server answers, so the caller can do its own slow imports meanwhile.
    """
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, get_current_settings, temporary_settings

    settings = get_current_settings()
    if settings.api.url or not settings.server.ephemeral.enabled:
        # The address may come from a profile, which `prepare_prefect` does not read.
        secret = None if settings.api.auth_string else find_secret(settings.api.url or "", settings.home)
        with temporary_settings({PREFECT_API_AUTH_STRING: secret} if secret else {}):
            yield lambda: None
        return
    port = _start_server()
    with temporary_settings({PREFECT_API_URL: f"http://{_HOST}:{port}/api"}):
        yield lambda: _wait_for_server(port, settings.server.ephemeral.startup_timeout_seconds)


def _start_server() -> int:
    """Start the server's process on a free loopback port, and return that port."""
    with socket.create_server((_HOST, 0)) as listener:
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
        # In a session of its own, Ctrl-C does not reach it, so it can still record the end of the run.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=2, pass_fds=[listener.fileno()], start_new_session=True
        )
        # It is stopped only at exit, since Prefect sends its last logs and events then.
        atexit.register(_stop_server, process)
        return int(listener.getsockname()[1])


def _wait_for_server(port: int, seconds: float) -> None:
    """Wait until the server answers. Its socket already listens, so one request is enough."""
    try:
        with closing(HTTPConnection(_HOST, port, timeout=seconds)) as connection:
            connection.request("GET", "/api/health")
            connection.getresponse()
    except OSError as error:
        raise PhosplanError(f"The embedded Prefect server did not start: {error}. Try --local.") from None


def _stop_server(process: subprocess.Popen[bytes]) -> None:
    """Close the server's standard input, which asks it to end, and kill it if it takes too long."""
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.communicate(timeout=_STOP_SECONDS)
    process.kill()
    process.wait()


def _run_server(listener: socket.socket) -> None:
    """Serve Prefect's API on this socket until standard input closes, as it also does if the command is killed."""
    collect_rarely()
    import uvicorn
    from prefect.server.api.server import create_app

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True), log_level="error", lifespan="on"))

    def end_with_the_command() -> None:
        os.read(0, 1)
        server.should_exit = True

    Thread(target=end_with_the_command, daemon=True).start()
    server.run([listener])


if __name__ == "__main__":
    _run_server(socket.socket(fileno=int(sys.argv[1])))
