"""Declares what a check finds, and lays findings out for a terminal."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum


class Verdict(StrEnum):
    """Says how a check has ended."""

    OK = "ok"
    WARNING = "warning"  # the site works, but perhaps not as it is meant to
    FAILED = "failed"
    UNKNOWN = "unknown"  # the check could not be made


@dataclass(frozen=True)
class Finding:
    """Holds the outcome of one check and, unless all is well, what to do about it."""

    check: str
    verdict: Verdict
    message: str
    advice: str = ""

    @property
    def passes(self) -> bool:
        """Whether the check was made, and has found nothing that stops the site."""
        return self.verdict in (Verdict.OK, Verdict.WARNING)


def format_findings(findings: Sequence[Finding]) -> str:
    """Return a line for each finding, with its advice under it, and a last line that counts the verdicts."""
    width, lines = max(len(finding.check) for finding in findings), []
    for finding in findings:
        start = f"{finding.verdict:8} {finding.check:{width}}  "
        lines += [start + finding.message, *([" " * len(start) + finding.advice] if finding.advice else [])]
    counts = Counter(finding.verdict for finding in findings)
    return "\n".join([*lines, "", ", ".join(f"{verdict}: {counts[verdict]}" for verdict in Verdict)])
