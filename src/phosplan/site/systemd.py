"""Writes the systemd unit that keeps `phosplan serve` running."""

import sys
from collections.abc import Iterable, Sequence

from phosplan.models.core.errors import UsageError
from phosplan.site.settings import LOOPBACK, Site

SECRETS_FILE = "/etc/phosplan/environment"


def render_unit(site: Site) -> str:
    """Return the text of phosplan.service. It runs the Python that runs this function."""
    command = " \\\n    ".join(_quote(words).replace("$", "$$") for words in _list_arguments(site))
    # The code stays read-only even if it is installed in the account's home.
    return f"""\
# Runs phosplan's schedules and its planning board. `phosplan site` wrote this file.
[Unit]
Description=phosplan production planning
Wants=network-online.target
After=network-online.target
RequiresMountsFor={_quote([site.cases, site.out])}
# It never gives up, since a database or a share may come back hours later.
StartLimitIntervalSec=0

[Service]
Type=exec
User={site.user}
SupplementaryGroups={site.readers or ""}
ExecStart={command}
Environment=PYTHONUNBUFFERED=1
# Prefect would unpack its UI among the installed code, which is read-only.
Environment={_quote([f"PREFECT_SERVER_UI_STATIC_DIRECTORY={site.home / '.cache' / 'prefect-ui'}"])}
# For passwords, such as PGPASSWORD, and for GRB_LICENSE_FILE. Only root needs to read it.
EnvironmentFile=-{SECRETS_FILE}
Restart=always
RestartSec=10
# A run that is killed for lack of memory must not take the board with it.
OOMPolicy=continue
# Only serve gets SIGTERM. It stops the worker before the server, which can then record how the run has ended.
KillMode=mixed
TimeoutStopSec=180

UMask={_choose_umask(site)}
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths={_quote([site.out, site.home, *site.writable])}
ReadOnlyPaths={_quote([sys.prefix])}
PrivateTmp=yes
PrivateDevices=yes
NoNewPrivileges=yes
CapabilityBoundingSet=
ProtectClock=yes
ProtectControlGroups=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
LockPersonality=yes
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
RestrictNamespaces=yes
RestrictRealtime=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM
# Do not add MemoryDenyWriteExecute, since the searches are compiled while it runs.

[Install]
WantedBy=multi-user.target
"""


def _list_arguments(site: Site) -> list[Sequence[object]]:
    """Return the command that serves the site, with each option on a line of its own."""
    optional = [("--readers", site.readers), ("--sso", site.sso), ("--deployments", site.deployments)]
    return [
        [sys.executable, "-P", "-m", "phosplan", "serve"],
        ["--cases", site.cases],
        ["--out", site.out],
        ["--port", site.port],
        ["--board-port", site.board_port],
        ["--lock-prefect"],
        ["--public-url", site.public_url.rstrip("/")],
        ["--trusted-proxy", LOOPBACK],
        *([option, value] for option, value in optional if value),
        *(["--notify", block] for block in site.notify),
    ]


def _choose_umask(site: Site) -> str:
    """Return a strict umask, unless an existing output folder lets in accounts that may read its files as "other"."""
    is_open = site.out.is_dir() and site.out.stat().st_mode & 0o011
    return "0022" if is_open and not site.readers else "0027"


def _quote(words: Iterable[object]) -> str:
    """Join words as systemd reads them. A percent sign would begin one of its specifiers."""
    quoted = []
    for word in map(str, words):
        if not word.isprintable() or "\\" in word:
            raise UsageError(f"{word!r} has a backslash or a control character, which the unit cannot hold.")
        text = word.replace("%", "%%").replace('"', '\\"')
        quoted.append(f'"{text}"' if any(mark in word for mark in " \"';") else text)
    return " ".join(quoted)
