"""Runs the benchmarks, and writes their tables into docs/benchmarks.md."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.bench import SEEDS, Bench
from benchmarks.page import PAGE, describe_machine, with_section
from benchmarks.parts import NEED_DATA, PARTS, QUICK
from benchmarks.pipeline import compile_searches

_NO_DATA = (
    "needs other people's files. Give their folder as DATA=DIR or --data DIR. "
    "docs/benchmarks.md says where to get them, under Other people's cases."
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"by default all of: {', '.join(PARTS)}")
    parser.add_argument("--data", type=Path, help="a folder with cases/, exports/ and public/; see docs/benchmarks.md")
    parser.add_argument("--quick", action="store_true", help="a few parts with one seed; the page is left as it is")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}. Choose from {', '.join(PARTS)}.")
    if arguments.data and not (arguments.data / "public" / "best_known.csv").is_file():
        parser.error(f"{arguments.data} has no public/best_known.csv.")
    compile_searches()
    for name in arguments.parts or (QUICK if arguments.quick else PARTS):
        print(f"\n## {name}", flush=True)
        if name in NEED_DATA and not arguments.data:
            print(f"Left out: {name} {_NO_DATA}")
            continue
        with TemporaryDirectory(prefix="phosplan-bench-") as scratch:
            PARTS[name](bench := Bench(Path(scratch), arguments.data, SEEDS[:1] if arguments.quick else SEEDS))
        if not arguments.quick:
            text = f"{bench.section.text}\n\n{describe_machine()}"
            PAGE.write_text(with_section(PAGE.read_text(encoding="utf-8"), name, text), encoding="utf-8")


main()
