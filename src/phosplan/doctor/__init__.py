"""This package implements `phosplan doctor`, which checks a site and changes nothing in it."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from phosplan.doctor import folders, licence, modes, ports, schedules, searches
from phosplan.doctor.findings import Finding, Verdict
from phosplan.flows.environment import prepare_prefect


def examine_site(cases: Path | None, out: Path, port: int, board_port: int) -> list[Finding]:
    """Make every check, and return what each has found. The paths are absolute."""
    prepare_prefect()
    checks: dict[str, Callable[[], Iterable[Finding]]] = {
        "licence": licence.check_licence,
        "ports": partial(ports.check_ports, port, board_port),
        "cases": partial(folders.check_cases, cases),
        "output folder": partial(folders.check_output_folder, out),
        "readers": partial(modes.check_readers, out),
        "secrets": partial(modes.check_secrets, out),
        "searches": searches.check_searches,
        "schedules": partial(schedules.check_schedules, cases, out, port),
    }
    return [finding for name, check in checks.items() for finding in _make_check(name, check)]


def _make_check(name: str, check: Callable[[], Iterable[Finding]]) -> list[Finding]:
    """Return a check's findings. One that breaks off says so, and does not keep the others from being made."""
    findings = []
    try:
        for finding in check():
            findings.append(finding)
    except Exception as error:
        text = f"It could not be checked: {str(error) or type(error).__name__}"
        findings.append(Finding(name, Verdict.UNKNOWN, text, "Run doctor as the account that runs phosplan."))
    return findings
