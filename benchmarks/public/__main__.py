"""Turns a file of a public benchmark into a case, which `phosplan run` can plan."""

import argparse
from pathlib import Path

from benchmarks.public.instances import READERS, write_case

parser = argparse.ArgumentParser(prog="python -m benchmarks.public", description=__doc__)
parser.add_argument("collection", choices=READERS, help="fjsp gives a campaigns case, and the others a lines case")
parser.add_argument("file", type=Path)
parser.add_argument("folder", type=Path)
arguments = parser.parse_args()
# A table that an earlier case has left there would become a part of this one.
if arguments.folder.is_dir() and any(arguments.folder.iterdir()):
    parser.error(f"{arguments.folder} is not empty. Name a new folder.")
try:
    write_case(arguments.collection, arguments.file.read_text(encoding="utf-8"), arguments.folder, arguments.file.name)
except (OSError, ValueError) as error:
    parser.error(str(error))
