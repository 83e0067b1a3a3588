"""This package holds the example cases that ship with phosplan, in one folder for each planner."""

import csv
import shutil
from pathlib import Path

from phosplan.models.registry import PLANNERS

FOLDER = Path(__file__).resolve().parent
_LINES_WITH_SHIPS = FOLDER / "_port" / "lines"
# In the demo, ore order 2 gives these tonnes of acid, as a rule on this day. They replace as much of the purchases
# from then on, so the lines and the ships wait if the ore is later.
_MATERIAL, _TONNES_FROM_THE_MINE, _FIRST_DAY = "phosphoric_acid", 8700.0, "2027-01-19"


def write_demo_cases(folder: Path) -> Path:
    """Copy the example cases into a folder, link them from the mine to the ships, and return the folder."""
    for planner in PLANNERS:
        source = _LINES_WITH_SHIPS if planner == "lines" else FOLDER / planner
        shutil.copytree(source, folder / planner, dirs_exist_ok=True, copy_function=shutil.copyfile)
    shutil.copyfile(FOLDER / "_chain" / "conversions.csv", folder / "lines" / "conversions.csv")
    _cut_purchases(folder / "lines" / "movements.csv")
    return folder


def _cut_purchases(file: Path) -> None:
    """Take what the mine supplies off the purchases in a file of movements, which is in the order of time."""
    rows, left = list(csv.DictReader(file.read_text(encoding="utf-8").splitlines())), _TONNES_FROM_THE_MINE
    for row in rows:
        if row["item_id"] == _MATERIAL and row["time"] >= _FIRST_DAY:
            cut = min(float(row["quantity"]), left)
            row["quantity"], left = f"{float(row['quantity']) - cut:g}", left - cut
    with file.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(row for row in rows if float(row["quantity"]))
