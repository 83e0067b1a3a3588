"""Sets the environment variables that Prefect reads when it is imported."""

import os
from pathlib import Path

from phosplan.flows.server_lock import find_secret

# `serve` gives this variable to all its processes, and the flow runs of its board's jobs get this tag.
SERVED_BY = "PHOSPLAN_SERVED_BY"
BOARD_JOB_TAG = "board"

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
    """Turn Prefect's telemetry off, and set defaults that the user's environment may override.

    Call this before Prefect is imported.
    """
    os.environ.update(_DEFAULTS | dict(os.environ) | _NO_TELEMETRY)
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    if secret := find_secret(os.environ.get("PREFECT_API_URL", ""), home):
        os.environ.setdefault("PREFECT_API_AUTH_STRING", secret)
