"""Knows under which addresses the board is reached, and what to believe of a request that came through a proxy."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from typing import Any
from urllib.parse import urlsplit

from fastapi import Request
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from phosplan.models.core.errors import UsageError

LOOPBACK = ("127.0.0.1", "localhost", "::1")
_DEFAULT_PORTS = {"http": 80, "https": 443}


@dataclass(frozen=True)
class BoardAddresses:
    """Says where the board listens, and how users reach it."""

    host: str  # the address that it listens on
    names: Sequence[str]  # the host names under which a proxy serves it, each perhaps with a port
    public_url: str | None  # as `parse_public_url` returns it

    @property
    def has_proxy(self) -> bool:
        """Whether the board was told that a proxy serves it."""
        return bool(self.names or self._public_name not in (None, *LOOPBACK) or self._is_public_https)

    @property
    def _public_name(self) -> str | None:
        return urlsplit(self.public_url or "").hostname

    @property
    def _is_public_https(self) -> bool:
        return (self.public_url or "").startswith("https:")

    def is_own_name(self, request: Request) -> bool:
        """Return whether the request names this board. One that listens beyond loopback goes by any name."""
        if self.host not in LOOPBACK:
            return True
        name = request.url.hostname or ""
        given = {each.lower() for each in self.names}
        return name in (*LOOPBACK, self._public_name, *given, *(each.rpartition(":")[0] or each for each in given))

    def is_own_origin(self, request: Request) -> bool:
        """Return whether the request comes from the board's own page, or from a program that is no browser."""
        origin = request.headers.get("origin")
        # A proxy may drop the port from Host. The browser still knows the origin, and no page can set this header.
        if origin is None or request.headers.get("sec-fetch-site") == "same-origin":
            return True
        is_public = f"{self.public_url}/".startswith(f"{origin}/") and "://" in origin
        return is_public or origin.partition("://")[2] in (request.headers.get("host"), *self.names)

    def uses_https(self, request: Request) -> bool:
        """Return whether the client sent this request by HTTPS, even if the proxy does not say so."""
        return (
            request.url.scheme == "https"
            or request.headers.get("origin", "").startswith("https:")
            or (self._is_public_https and request.url.hostname == self._public_name)
        )

    def is_shared_address(self, request: Request) -> bool:
        """Return whether the request's address is only that of the proxy, which all its users have in common."""
        return self.has_proxy and request.state.is_from_proxy and "x-forwarded-for" not in request.headers

    def list_warnings(self) -> list[str]:
        """Return a warning for each way in which passwords would cross a network without encryption."""
        warnings = []
        if not is_loopback(self.host):
            advice = (
                "Let only the proxy reach this port, over a network that you trust."
                if self._is_public_https
                else "Listen on 127.0.0.1 behind a proxy with HTTPS, whose configuration `phosplan site` writes."
            )
            warnings.append(
                f"The board listens on {self.host} without TLS, so passwords and plans cross the network "
                f"unencrypted. {advice}"
            )
        if self._public_name and not self._is_public_https and not is_loopback(self._public_name):
            warnings.append(f"The public URL {self.public_url} has no TLS, so passwords are sent to it unencrypted.")
        return warnings


class ForwardedHeaders(ProxyHeadersMiddleware):
    """Takes the client's address and scheme from the X-Forwarded headers, if the peer is a trusted proxy."""

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        if scope["type"] == "http":
            peer, _ = scope.get("client") or ("", 0)
            scope.setdefault("state", {})["is_from_proxy"] = peer in self.trusted_hosts
        await super().__call__(scope, receive, send)


def client_address(request: Request) -> str:
    """Return the IP address of the client, which behind a trusted proxy is the one that the proxy names."""
    return request.client.host if request.client else ""


def is_loopback(host: str) -> bool:
    """Return whether this name or IP address can be reached only from the same machine."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def parse_public_url(text: str) -> str:
    """Return the URL as a browser writes it: its name in small letters, with no default port and no final slash."""
    try:
        url = urlsplit(text.strip())
        port, name = url.port, (url.hostname or "").encode("idna").decode()
    except ValueError:
        name = ""
    if not name or url.scheme not in _DEFAULT_PORTS or "@" in url.netloc or url.query or url.fragment:
        raise UsageError("The public URL is like https://plan.example.com or https://plan.example.com:8443.")
    host = f"[{name}]" if ":" in name else name
    suffix = "" if port in (None, _DEFAULT_PORTS[url.scheme]) else f":{port}"
    return f"{url.scheme}://{host}{suffix}{url.path.rstrip('/')}"


def parse_trusted_proxies(given: Sequence[str]) -> list[str]:
    """Return the addresses and networks of the trusted proxies. One text may hold several, as a variable does.

    If none is given, Uvicorn's own default holds, which is a proxy on this machine.
    """
    proxies = " ".join(given).replace(",", " ").split()
    for proxy in proxies:
        try:
            ip_network(proxy)
        except ValueError:
            message = f"A trusted proxy is an IP address or a network, like 10.0.0.5 or 10.0.0.0/24, and not '{proxy}'."
            raise UsageError(message) from None
    return proxies or os.environ.get("FORWARDED_ALLOW_IPS", "127.0.0.1,::1").replace(",", " ").split()
