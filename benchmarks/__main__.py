"""Runs the benchmarks, and writes their tables into docs/benchmarks.md."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.bench import SEEDS, Bench
from benchmarks.page import PAGE, describe_machine, with_machine, with_section
from benchmarks.parts import PARTS, QUICK
from benchmarks.pipeline import compile_searches
from benchmarks.public.instances import MissingDataError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"by default all of: {', '.join(PARTS)}")
    parser.add_argument("--data", type=Path, help="a folder with other people's files; see docs/benchmarks.md")
    parser.add_argument("--quick", action="store_true", help="one seed, by default of a few parts; writes no page")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}. Choose from {', '.join(PARTS)}.")
    if arguments.data and not arguments.data.is_dir():
        parser.error(f"{arguments.data} is not a folder.")
    compile_searches()
    if not arguments.parts and not arguments.quick:
        PAGE.write_text(with_machine(PAGE.read_text(encoding="utf-8"), describe_machine()), encoding="utf-8")
    for name in arguments.parts or (QUICK if arguments.quick else PARTS):
        text = _run_part(name, arguments.data, SEEDS[:1] if arguments.quick else SEEDS)
        if text and not arguments.quick:
            page = with_section(PAGE.read_text(encoding="utf-8"), name, text, describe_machine())
            PAGE.write_text(page, encoding="utf-8")


def _run_part(name: str, data: Path | None, seeds: tuple[int, ...]) -> str | None:
    """Run a part and return its text, or say which file it lacks and return None."""
    print(f"\n## {name}", flush=True)
    with TemporaryDirectory(prefix="phosplan-bench-") as scratch:
        try:
            PARTS[name](bench := Bench(Path(scratch), data, seeds))
        except MissingDataError as error:
            print(f"Left out: {name} needs files that are not in the project. {error} See docs/benchmarks.md.")
            return None
    return bench.section.text


main()
