"""Sets the environment variables that Prefect reads when it is imported, and names those of `serve`."""

import os
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from phosplan.flows.server_lock import find_secret

# `serve` gives this variable to all its processes, and the flow runs of its board's jobs get this tag.
SERVED_BY = "PHOSPLAN_SERVED_BY"
BOARD_JOB_TAG = "board"
# Prefect gives this tag to the runs of a schedule, and `serve` gives it to those that make up for one.
SCHEDULED_TAG = "auto-scheduled"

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
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


def prepare_prefect() -> None:
    """Turn Prefect's telemetry off, keep loopback away from proxies, and set defaults that the user may override.

    Call this before Prefect is imported.
    """
    os.environ.update(_DEFAULTS | dict(os.environ) | _NO_TELEMETRY)
    if secret := find_prefect_secret():
        os.environ.setdefault("PREFECT_API_AUTH_STRING", secret)
    _bypass_proxies_for_loopback()


def find_prefect_secret() -> str | None:
    """Return the login of the server at PREFECT_API_URL, if `serve` has locked it."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    return find_secret(os.environ.get("PREFECT_API_URL", ""), home)


def wants_warm_up() -> bool:
    """Return whether the board should keep a process ready for its next job, and `serve` compile the searches."""
    return os.environ.get("PHOSPLAN_WARM_UP", "").lower() not in ("false", "no", "off", "0")


def _bypass_proxies_for_loopback() -> None:
    """Add this machine to no_proxy, since a proxy cannot reach a server on it. Other hosts keep their proxy."""
    proxies = {name: url for name, url in os.environ.items() if name.lower().endswith("_proxy")}
    if not proxies:
        return
    for name, url in proxies.items():
        # Desktops write socks://, and httpx then refuses to make any client, even one that needs no proxy.
        if url.startswith("socks://"):
            os.environ[name] = url.replace("socks", "socks5", 1)
    listed = [host.strip() for name in ("no_proxy", "NO_PROXY") for host in os.environ.get(name, "").split(",")]
    hosts = dict.fromkeys(filter(None, [*listed, *_LOOPBACK, _local_api_host()]))
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = "*" if "*" in hosts else ",".join(hosts)


def _local_api_host() -> str | None:
    """Return the host of PREFECT_API_URL if it is another address of this machine, such as 127.0.1.1 or 0.0.0.0."""
    with suppress(ValueError):
        address = ip_address(urlsplit(os.environ.get("PREFECT_API_URL", "")).hostname or "")
        if address.is_loopback or address.is_unspecified:
            return str(address)
    return None
