"""What one benchmark found, as Markdown: its tables, and its targets as met or missed."""

from dataclasses import dataclass, field

MET, MISSED = "met", "**missed**"


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def heading(*columns: str) -> list[str]:
    """Return the lines that start a Markdown table with these columns."""
    return ["", row(*columns), "|" + "---|" * len(columns)]


@dataclass
class Section:
    """Collects the tables and the targets of one benchmark. It prints each line too, so a long run can be followed."""

    _tables: list[str] = field(default_factory=list)
    _targets: list[str] = field(default_factory=list)

    def table(self, *columns: str) -> None:
        self._add(self._tables, *heading(*columns))

    def row(self, *cells: object) -> None:
        self._add(self._tables, row(*cells))

    def target(self, aim: str, measured: str, met: bool) -> None:
        """Add a target with what was measured, and whether that meets it."""
        self._add(self._targets, row(aim, measured, MET if met else MISSED))

    def at_most(self, aim: str, measured: float, most: float, form: str) -> None:
        """Add a target that is an upper limit. `form` formats both figures, and `aim` has a {} for the limit."""
        self.target(aim.format(form.format(most)), form.format(measured), measured <= most)

    @property
    def text(self) -> str:
        targets = [*heading("Target", "Measured", "Verdict"), *self._targets] if self._targets else []
        return "\n".join([*self._tables, *targets]).strip()

    @staticmethod
    def _add(to: list[str], *lines: str) -> None:
        to.extend(lines)
        print(*lines, sep="\n", flush=True)
