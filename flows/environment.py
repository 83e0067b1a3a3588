"""Prefect reads its settings when it is imported, so call `prepare_prefect` before that."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_DEFAULTS = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # Creating its database can take longer than the 20 s that Prefect allows.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
}


def prepare_prefect() -> None:
    os.environ.update(_DEFAULTS | dict(os.environ) | _NO_TELEMETRY)


@contextmanager
def while_the_server_starts() -> Iterator[None]:
    """Starts the embedded server, if it will be needed, beside the slow imports that the caller has to make."""
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    if settings.api.url or not settings.server.ephemeral.enabled:
        yield
        return
    from prefect.server.api.server import SubprocessASGIServer

    def start() -> None:
        with suppress(Exception):  # the flow tries again, and reports the cause
            SubprocessASGIServer().start()

    starting = Thread(target=start, daemon=True)
    starting.start()
    yield
    starting.join()
