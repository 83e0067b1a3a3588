"""Writes a site's files into a folder, and says how to install them."""

import shlex
import sys
from pathlib import Path

from phosplan.models.core.errors import UsageError
from phosplan.site.nginx import render_nginx
from phosplan.site.settings import LOOPBACK, Site
from phosplan.site.systemd import SECRETS_FILE, render_unit

UNIT_FILE, NGINX_FILE = "phosplan.service", "phosplan.conf"


def write_site(site: Site, folder: Path) -> list[Path]:
    """Write the unit and nginx's configuration, and return their paths. If either exists, nothing is written."""
    proxy = render_nginx(
        server_name=site.host,
        port=site.public_port,
        certificate=site.certificate,
        key=site.key,
        upstream=f"{LOOPBACK}:{site.board_port}",
    )
    files = {folder / UNIT_FILE: render_unit(site), folder / NGINX_FILE: proxy}
    if taken := [file for file in files if file.exists()]:
        raise UsageError(f"{taken[0]} exists already, so nothing was written. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        file.write_text(text, encoding="utf-8")
    return list(files)


def describe_next_steps(site: Site, folder: Path) -> str:
    """Return the commands that install the files and start the site, each group under a comment."""
    as_service = ["runuser", "-u", site.user, "--", sys.executable, "-P", "-m", "phosplan"]
    own_folder = ["install", "-d", "-o", site.user, "-m", "700"]
    # Folders that exist keep their owners and modes, on which BI may rely.
    account = [[*own_folder, each] for each in (site.home, site.out, *site.writable) if not each.exists()]
    if site.readers:
        account.append(["usermod", "--append", "--groups", site.readers, site.user])
    folders = ["--cases", site.cases, "--out", site.out, "--port", site.port, "--board-port", site.board_port]
    steps: dict[str, list[list[object]]] = {
        "Create the account, unless it exists, and its folders. It must be able to read the cases.": [
            ["cd", "/"],  # Prefect looks for settings in the working folder, which the account may not enter
            ["useradd", "--system", "--home-dir", site.home, "--shell", "/usr/sbin/nologin", site.user],
            *map(list, account),
        ],
        "Add the board's first user.": [
            [*as_service, "user", "add", "admin", "--role", "administrator", "--out", site.out]
        ],
        f"Start the service. Put any password that it needs in {SECRETS_FILE} first, with mode 600.": [
            ["install", "-m", "644", folder / UNIT_FILE, "/etc/systemd/system/"],
            ["systemctl", "daemon-reload"],
            ["systemctl", "enable", "--now", "phosplan"],
        ],
        f"Serve the board at {site.public_url}.": [
            ["install", "-m", "644", folder / NGINX_FILE, "/etc/nginx/conf.d/"],
            ["nginx", "-t"],
            ["systemctl", "reload", "nginx"],
        ],
        "Check the site, once `journalctl -u phosplan` says Ready.": [
            [*as_service, "doctor", *folders, *(["--readers", site.readers] if site.readers else [])]
        ],
    }
    return "\n\n".join(
        "\n".join([f"# {title}", *(shlex.join(map(str, command)) for command in commands)])
        for title, commands in steps.items()
    )


def list_warnings(site: Site) -> list[str]:
    """Return what would keep the site from starting as things stand."""
    needed = (site.cases, site.certificate, site.key, site.sso, site.deployments)
    warnings = [f"{path} does not exist yet." for path in needed if path and _is_missing(path)]
    for path in (site.cases, site.out, site.sso, site.deployments, Path(sys.prefix), *site.writable):
        if path and any(path.is_relative_to(temporary) for temporary in ("/tmp", "/var/tmp")):
            warnings.append(f"The service has temporary folders of its own, so it will not see {path}.")
    return warnings


def _is_missing(path: Path) -> bool:
    try:
        return not path.exists()
    except PermissionError:  # only root may look into the folder of private keys
        return False
