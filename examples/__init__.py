"""The shipped cases, one folder per planner."""

import shutil
from pathlib import Path

from phosplan.models.registry import PLANNERS

FOLDER = Path(__file__).resolve().parent
# The receipts that the chain replaces.
_FROM_THE_MINE = ("phosphoric_acid,2027-01-21", "phosphoric_acid,2027-01-22")


def chained(folder: Path) -> Path:
    """Copies the cases there, with the mine supplying the lines."""
    for planner in PLANNERS:
        shutil.copytree(FOLDER / planner, folder / planner, dirs_exist_ok=True, copy_function=shutil.copyfile)
    shutil.copyfile(FOLDER / "_chain" / "conversions.csv", folder / "lines" / "conversions.csv")
    movements = (FOLDER / "lines" / "movements.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    bought = (line for line in movements if not line.startswith(_FROM_THE_MINE))
    (folder / "lines" / "movements.csv").write_text("".join(bought), encoding="utf-8")
    return folder
