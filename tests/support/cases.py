"""Small cases, written as text. `h7` stands for 7 hours after the horizon starts, and `t15` for 15 minutes."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta

import polars as pl

from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case, ColumnKind
from phosplan.models.registry import get_planner

START = datetime(2027, 1, 4, tzinfo=UTC)  # a Monday

_READERS = {
    ColumnKind.TEXT: str,
    ColumnKind.NUMBER: float,
    ColumnKind.INTEGER: int,
    ColumnKind.INSTANT: lambda text: datetime.fromisoformat(text).replace(tzinfo=UTC),
    ColumnKind.BOOLEAN: lambda text: text.lower() == "true",
    ColumnKind.TIME: time.fromisoformat,
}


def hour(number):
    return START + timedelta(hours=number)


def minute(number):
    return START + timedelta(minutes=number)


@dataclass(frozen=True)
class Cases:
    """Variations on one planner's base case."""

    planner: str
    tables: dict
    settings: dict

    def frames(self, settings=None, **changes):
        """As text, for the reader."""
        listed = " | ".join(f"{name},{value}" for name, value in (self.settings | (settings or {})).items())
        texts = self.tables | changes | {"settings": f"name,value | {listed}"}
        return {name: _frame(text) for name, text in texts.items()}

    def write(self, folder, **changes):
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in self.frames(**changes).items():
            frame.write_csv(folder / f"{name}.csv")
        return folder

    def typed(self, **changes):
        """As the planner gets it, without the time that validation takes. Times are in UTC."""
        given, planner = self.frames(**changes), get_planner(self.planner)
        settings = _typed_row(planner.settings, dict(given.pop("settings").iter_rows()))
        typed = {}
        for table in planner.inputs:
            rows = given.pop(table.name).to_dicts() if table.name in given else []
            typed[table.name] = table.frame([_typed_row(table.columns, row) for row in rows])
        assert not given
        return Case(typed, settings)

    def solve(self, case, solver="highs", **options):
        planner = get_planner(self.planner)
        return planner.solve(planner.derive(case), SolveOptions(solver=solver, **options))

    def checked(self, case, solver="highs", **options):
        """The solution, once the check has passed it and agreed with its objective."""
        solution = self.solve(case, solver, **options)
        assert "stopped early" not in solution.solver_reason, solution.solver_reason
        assert solution.tables, solution.reason
        verdict = get_planner(self.planner).check(case, solution.tables)
        assert verdict.violations == (), verdict.violations
        assert abs(verdict.objective - solution.objective) <= 1e-6 * max(solution.objective, 1)
        return solution


def listed(header, rows):
    """A table in this notation."""
    return " | ".join([header, *(",".join("" if cell is None else str(cell) for cell in row) for row in rows)])


def _frame(text):
    def moment(match):
        return f"{(hour if match[1] == 'h' else minute)(float(match[2])):%Y-%m-%d %H:%M}"

    text = re.sub(r"\b([ht])(-?[\d.]+)", moment, text)
    header, *rows = ([cell or None for cell in row.split(",")] for row in text.split(" | "))
    return pl.DataFrame(rows, schema=dict.fromkeys(header, pl.String), orient="row")


def _typed_row(columns, row):
    assert set(row) <= {column.name for column in columns}
    texts = {column: row.get(column.name) or column.default for column in columns}
    return {column.name: None if text is None else _READERS[column.kind](text) for column, text in texts.items()}
