"""What one benchmark found, as Markdown: its tables, and its targets as met or missed."""

from dataclasses import dataclass, field

MET, MISSED = "Met:", "**Missed:**"


@dataclass
class Section:
    """Collects the tables and the targets of one benchmark. It prints each line too, so a long run can be followed."""

    _tables: list[str] = field(default_factory=list)
    _targets: list[tuple[str, str, bool]] = field(default_factory=list)
    _cells: set[str] = field(default_factory=set)

    def table(self, *columns: str) -> None:
        self._add("", _row(*columns), "|" + "---|" * len(columns))

    def row(self, *cells: object) -> None:
        self._cells.update(part for cell in map(str, cells) for part in (cell, *cell.split(" to ")))
        self._add(_row(*cells))

    def target(self, aim: str, measured: str, met: bool) -> None:
        """Add a target with what was measured, and whether that meets it."""
        self._targets.append((aim, measured, met))
        print(_target_line(aim, measured, met), flush=True)

    def at_most(self, aim: str, measured: float, most: float, form: str) -> None:
        """Add a target that is an upper limit. `form` formats both figures, and `aim` has a {} for the limit."""
        self.target(aim.format(form.format(most)), form.format(measured), measured <= most)

    @property
    def text(self) -> str:
        """The tables and then the targets. A target gives its figure unless a table or the target before it has."""
        lines, last = [], None
        for aim, measured, met in self._targets:
            subject = aim.partition(":")[0]
            lines.append(
                _target_line(aim, "" if measured in self._cells or (subject, measured) == last else measured, met)
            )
            last = subject, measured
        return "\n".join([*self._tables, "", *lines]).strip()

    def _add(self, *lines: str) -> None:
        self._tables.extend(lines)
        print(*lines, sep="\n", flush=True)


def _row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _target_line(aim: str, measured: str, met: bool) -> str:
    return f"- {MET if met else MISSED} {aim}." + (f" Measured: {measured}." if measured else "")
