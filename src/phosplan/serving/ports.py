"""Checks the ports on which the services listen."""

import os
import socket
from contextlib import closing
from http.client import HTTPConnection, HTTPException

from phosplan.models.core.errors import PhosplanError

HOST = "127.0.0.1"


def require_free_port(port: int, host: str = HOST) -> None:
    """Raise an error that a user can understand if nothing can listen on this port."""
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise PhosplanError(f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another.") from None


def is_answering(port: int, path: str) -> bool:
    """Return whether a GET of this path on loopback succeeds."""
    try:
        with closing(HTTPConnection(HOST, port, timeout=5)) as connection:
            connection.request("GET", path)
            return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
