"""Checks that each of the site's ports is free, or is held by the service that belongs there."""

import errno
import socket
from collections.abc import Iterator

import httpx

from phosplan.doctor.findings import Finding, Verdict

HOST = "127.0.0.1"


def check_ports(port: int, board_port: int) -> Iterator[Finding]:
    """Check Prefect's port, and the board's unless it is 0."""
    yield _check_port("Prefect", port, "--port", healthy=True)
    if is_prefect_running(port):
        yield _check_lock(port)
    if board_port:
        yield _check_port("The board", board_port, "--board-port", healthy={"status": "ok"})


def is_prefect_running(port: int) -> bool:
    """Return whether a Prefect server answers on this port. Its health needs no login."""
    return _ask_health(port) is True


def _check_lock(port: int) -> Finding:
    """Say whether Prefect refuses a request that has no login."""
    check = "Prefect's lock"
    status = httpx.post(f"http://{HOST}:{port}/api/deployments/count", timeout=30, trust_env=False).status_code
    if status == httpx.codes.UNAUTHORIZED:
        return Finding(check, Verdict.OK, "Prefect asks for a login.")
    if status == httpx.codes.OK:
        text = "Prefect is open, so anyone on this machine can read every plan there, and publish."
        return Finding(check, Verdict.WARNING, text, "Give serve --lock-prefect.")
    return Finding(check, Verdict.UNKNOWN, f"Prefect has answered with the status {status}.", "Read serve.log.")


def _check_port(service: str, port: int, option: str, *, healthy: object) -> Finding:
    check = f"port {port}"
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        if _ask_health(port) == healthy:
            return Finding(check, Verdict.OK, f"{service} answers.")
        if error.errno != errno.EADDRINUSE:
            return Finding(check, Verdict.FAILED, f"It cannot be used: {error.strerror}.", f"Choose another {option}.")
        text = f"It is in use, and {service.replace('The', 'the')} does not answer there as a healthy one would."
        return Finding(check, Verdict.FAILED, text, f"Read serve.log. If another program has it, change {option}.")
    return Finding(check, Verdict.WARNING, f"{service} is not running. The port is free.", "Start `phosplan serve`.")


def _ask_health(port: int) -> object:
    """Return what /api/health says on this port, or None if there is no such answer."""
    try:
        return httpx.get(f"http://{HOST}:{port}/api/health", timeout=10, trust_env=False).raise_for_status().json()
    except (httpx.HTTPError, ValueError):
        return None
