"""Turns a price curve or an assessment into the plain data that the command, the flows and the board give."""

from dataclasses import asdict, fields
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from phosplan.tasks.problems import InputProblem
from phosplan.tasks.replanning.assessing import Assessment
from phosplan.tasks.replanning.pricing import PriceCurve


def summarise(result: PriceCurve | Assessment) -> dict[str, Any]:
    """Return the result's fields as JSON. A frame becomes a list of rows, and a time ISO text."""
    return {field.name: _plain(getattr(result, field.name)) for field in fields(result)}


def _plain(value: Any) -> Any:
    match value:
        case pl.DataFrame():
            return [{name: _plain(cell) for name, cell in row.items()} for row in value.iter_rows(named=True)]
        case tuple():
            return [_plain(each) for each in value]
        case InputProblem():
            return asdict(value)
        case date():
            return value.isoformat()
        case Path():
            return str(value)
    return value
