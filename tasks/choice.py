"""A run that publishes another plan of an earlier run's trade-off, from that run's own input."""

import json
from pathlib import Path

import polars as pl

from phosplan.models.errors import UsageError
from phosplan.models.registry import get_planner
from phosplan.models.tables import SETTINGS
from phosplan.tasks.database import connect
from phosplan.tasks.run import Choice, Run

_POINTS = "trade_off"


def choosing(out: Path, run_id: str, point: int) -> Run:
    """`run_id` may be `latest`."""
    folder = _folder(out, run_id)
    manifest = json.loads((folder / "run.json").read_text(encoding="utf-8"))
    planner = get_planner(manifest["planner"])
    files = {table.name: folder / f"{table.name}.parquet" for table in planner.results}
    published = {name: pl.read_parquet(file, glob=False) for name, file in files.items() if file.exists()}
    if not (points := published.get(_POINTS, pl.DataFrame()).height):
        raise UsageError(f"The run {folder.name} has no trade-off. Run mixers with the setting trade_off first.")
    if not 1 <= point <= points:
        raise UsageError(f"The run {folder.name} has the points 1 to {points}, and no point {point}.")
    with connect(folder / "inputs.duckdb", read_only=True) as connection:
        names = (SETTINGS.name, *(table.name for table in planner.inputs))
        tables = {name: connection.sql(f'FROM raw."{name}" ORDER BY _row').pl().drop("_row") for name in names}
    settings = tables.pop(SETTINGS.name).row(0, named=True)
    bound = pl.read_parquet(folder / "runs.parquet", glob=False)["bound"].item()
    return Run(planner.name, tables, out, settings=settings, choice=Choice(folder, published, point, bound))


def _folder(out: Path, run_id: str) -> Path:
    if run_id == "latest":
        found = [file.parent.resolve() for file in out.glob(f"latest/*/{_POINTS}.parquet")]
    else:
        found = [folder for folder in out.glob("runs/*/*") if folder.name == run_id]
    if not found:
        raise UsageError(f"There is no run '{run_id}' in {out} to choose from. `phosplan runs` lists the runs.")
    return found[0].absolute()
