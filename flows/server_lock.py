"""Keeps the secret with which `serve --lock-prefect` locks its Prefect server, for the account's other commands."""

import secrets
from pathlib import Path
from urllib.parse import urlsplit


def secret_file(home: Path, port: int) -> Path:
    """Return the file that holds the login of the server on this loopback port. `home` is the user's PREFECT_HOME."""
    return home / "phosplan" / f"secret-{port}"


def ensure_secret(home: Path, port: int) -> str:
    """Return the login for the server on this port, as USER:PASSWORD. It is generated once, and then kept."""
    file = secret_file(home, port)
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    file.touch(0o600)
    file.chmod(0o600)
    if not file.read_text(encoding="utf-8").strip():
        file.write_text(f"phosplan:{secrets.token_urlsafe(32)}\n", encoding="utf-8")
    return file.read_text(encoding="utf-8").strip()


def find_secret(url: str, home: Path) -> str | None:
    """Return the login for the server at this address, if `serve` has locked it. No other server is told the secret."""
    try:
        address = urlsplit(url)
        if address.hostname not in ("127.0.0.1", "localhost") or address.port is None:
            return None
        return secret_file(home, address.port).read_text(encoding="utf-8").strip() or None
    except (OSError, ValueError):
        return None
