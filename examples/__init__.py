"""This package holds the example cases that ship with phosplan, in one folder for each planner."""

import shutil
from pathlib import Path

from phosplan.models.registry import PLANNERS

FOLDER = Path(__file__).resolve().parent
_LINES_WITH_SHIPS = FOLDER / "_port" / "lines"
# In the demo, the mine's deliveries replace the purchases in the rows of movements.csv that start like this.
_RECEIPTS_FROM_THE_MINE = ("phosphoric_acid,2027-01-21", "phosphoric_acid,2027-01-22")


def write_demo_cases(folder: Path) -> Path:
    """Copy the example cases into a folder, link them from the mine to the ships, and return the folder."""
    for planner in PLANNERS:
        source = _LINES_WITH_SHIPS if planner == "lines" else FOLDER / planner
        shutil.copytree(source, folder / planner, dirs_exist_ok=True, copy_function=shutil.copyfile)
    shutil.copyfile(FOLDER / "_chain" / "conversions.csv", folder / "lines" / "conversions.csv")
    movements = (_LINES_WITH_SHIPS / "movements.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    bought = (line for line in movements if not line.startswith(_RECEIPTS_FROM_THE_MINE))
    (folder / "lines" / "movements.csv").write_text("".join(bought), encoding="utf-8")
    return folder
