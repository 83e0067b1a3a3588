"""A Prefect server for the length of one command.

Prefect's own would be imported twice, once here to start it, and would outlive a command that is killed.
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

from phosplan.models.core.errors import PhosplanError
from phosplan.tasks.garbage_collection import collect_rarely

_HOST = "127.0.0.1"
_STOP_SECONDS = 5


@contextmanager
def ensure_server() -> Iterator[Callable[[], None]]:
    """Gives what waits for the server, so that it starts while the caller makes its own slow imports."""
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    settings = get_current_settings()
    if settings.api.url or not settings.server.ephemeral.enabled:
        yield lambda: None
        return
    port = _start()
    with temporary_settings({PREFECT_API_URL: f"http://{_HOST}:{port}/api"}):
        yield lambda: _wait(port, settings.server.ephemeral.startup_timeout_seconds)


def _start() -> int:
    with socket.create_server((_HOST, 0)) as listener:
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
        # In a session of its own, Ctrl-C does not reach it, so it can still record the end of the run.
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=2, pass_fds=[listener.fileno()], start_new_session=True
        )
        # No sooner, since Prefect sends its last logs and events on the way out.
        atexit.register(_stop, process)
        return int(listener.getsockname()[1])


def _wait(port: int, seconds: float) -> None:
    """The socket already listens, so the request is answered as soon as the server is up."""
    try:
        with closing(HTTPConnection(_HOST, port, timeout=seconds)) as connection:
            connection.request("GET", "/api/health")
            connection.getresponse()
    except OSError as error:
        raise PhosplanError(f"The embedded Prefect server did not start: {error}. Try --local.") from None


def _stop(process: subprocess.Popen[bytes]) -> None:
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        process.communicate(timeout=_STOP_SECONDS)
    process.kill()
    process.wait()


def _serve(listener: socket.socket) -> None:
    """Until standard input closes, which it also does if the command is killed."""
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
    _serve(socket.socket(fileno=int(sys.argv[1])))
