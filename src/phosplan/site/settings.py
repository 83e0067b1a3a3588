"""Holds what is known of a site, and refuses what could not work."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from phosplan.models.core.errors import UsageError

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Site:
    """Says where a site keeps its files, and how it is reached. All paths are absolute."""

    public_url: str
    cases: Path
    out: Path
    certificate: Path
    key: Path
    user: str  # the system account that runs the service
    port: int  # of Prefect
    board_port: int
    readers: str | None = None
    sso: Path | None = None
    deployments: Path | None = None
    notify: Sequence[str] = ()
    writable: Sequence[Path] = ()  # other folders to which the service writes

    def __post_init__(self) -> None:
        if not re.fullmatch(r"https://[A-Za-z0-9]([A-Za-z0-9.-]*[A-Za-z0-9])?(:[0-9]{1,5})?/?", self.public_url):
            raise UsageError(
                f"--public-url is https://, a host's name and perhaps a port, with no path. It is {self.public_url!r}."
            )
        for name in (self.user, *filter(None, [self.readers])):
            if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.@-]*", name):
                raise UsageError(f"{name!r} is not a name that systemd takes for an account or a group.")
        if len({self.public_port, self.port, self.board_port}) < 3:
            raise UsageError("The public URL, --port and --board-port need three different ports.")

    @property
    def host(self) -> str:
        """The name under which users reach the board."""
        return str(urlsplit(self.public_url).hostname)

    @property
    def public_port(self) -> int:
        """The port on which nginx listens."""
        port = int(urlsplit(self.public_url).netloc.partition(":")[2] or 443)
        if not 0 < port < 2**16:
            raise UsageError(f"The port of --public-url must be from 1 to 65535, not {port}.")
        return port

    @property
    def home(self) -> Path:
        """The account's home, which holds Prefect's state and the compiled searches. A new one is under /var/lib."""
        home = Path(os.path.expanduser(f"~{self.user}"))  # noqa: PTH111 - Path.expanduser raises for a new account
        return home if home.is_absolute() else Path("/var/lib", self.user)
