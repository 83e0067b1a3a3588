"""Plans the cases in DIR/exports, which are in the forms that ERPs and spreadsheets write, and judges each outcome.

`python -m benchmarks.exports DIR [CASE ...]` prints the messages too, and leaves the page of benchmarks alone.
"""

import argparse
import csv
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from math import isclose
from pathlib import Path
from tempfile import TemporaryDirectory

import phosplan
from benchmarks.bench import Bench
from benchmarks.public.instances import MissingDataError

# The mapping file for each case that needs one. It replaces the case's own, and the exports stay as they are.
MAPPINGS = Path(__file__).with_name("export_mappings")
# These warnings name no cause, so they do not count as a message.
_GENERAL_MESSAGES = ("This column is not used.", "This table is not used.", "This file is not used.")
_SECONDS = 20


@dataclass(frozen=True)
class Outcome:
    """What came of one case: a plan's objective or none, and the errors and warnings."""

    status: str
    objective: float | None = None
    problems: Sequence[phosplan.InputProblem] = ()
    alerts_late_order: bool = False

    def is_as_expected(self, kind: str, objective: str) -> bool:
        """Return whether this is the outcome that a row of expected.csv asks for."""
        same = self.objective is not None and (not objective or isclose(self.objective, float(objective), rel_tol=1e-6))
        message = any(problem.message not in _GENERAL_MESSAGES for problem in self.problems)
        return {
            "same": same,
            "same with best_effort": same,
            "mapping": same,
            "same or message": same or message,
            "message": message,
            "plan": same and self.alerts_late_order,
        }[kind]

    def __str__(self) -> str:
        return self.status if self.objective is None else f"{self.objective:g}"


def plan_case(folder: Path, expected: dict[str, str], scratch: Path) -> Outcome:
    """Plan one case in this process. One that needs a mapping file is copied to `scratch`, and gets it there."""
    if expected["outcome"] == "mapping" and (mapping := MAPPINGS / f"{folder.name}.toml").exists():
        copy = scratch / folder.name
        copy.mkdir()
        for file in folder.iterdir():
            shutil.copyfile(file, copy / file.name)
        folder = shutil.copyfile(mapping, copy / "mapping.toml").parent
    settings = {"best_effort": "true"} if expected["outcome"] == "same with best_effort" else {}
    try:
        result = phosplan.plan(expected["planner"], folder, settings=settings, solver="highs", time_limit=_SECONDS)
    except phosplan.InvalidInput as refusal:
        return Outcome("invalid_input", problems=refusal.problems)
    except phosplan.PhosplanError as error:
        return Outcome(f"failed: {error}")
    is_late = bool(result.tables) and "late" in result.tables["order_status"]["status"]
    return Outcome(result.status, result.objective, result.warnings, is_late and "alert" in result.message.lower())


def judge_cases(data: Path, scratch: Path, names: Sequence[str] = ()) -> Iterator[tuple[dict[str, str], Outcome, bool]]:
    """Yield each row of expected.csv, or those that match `names`, with its outcome and whether that is right."""
    for row in csv.DictReader((data / "exports" / "expected.csv").read_text(encoding="utf-8").splitlines()):
        if not names or any(fnmatch(row["case"], name) for name in names):
            outcome = plan_case(data / "exports" / row["case"], row, scratch)
            yield row, outcome, outcome.is_as_expected(row["outcome"], row["objective"])


def measure_exports(bench: Bench) -> None:
    """Count the cases that have their expected outcome, and name those that do not."""
    if not (expected := bench.data_folder() / "exports" / "expected.csv").is_file():
        raise MissingDataError(f"There is no file {expected}.")
    judged = list(judge_cases(bench.data_folder(), bench.scratch))
    bench.section.table("Expected outcome", "Cases", "As expected", "Not as expected")
    for kind in sorted({row["outcome"] for row, *_ in judged}):
        verdicts = {row["case"]: is_right for row, _, is_right in judged if row["outcome"] == kind}
        wrong = ", ".join(case for case, is_right in verdicts.items() if not is_right)
        bench.section.row(kind, len(verdicts), sum(verdicts.values()), wrong)
    right = sum(is_right for *_, is_right in judged)
    bench.section.target("Every export has its expected outcome", f"{right} of {len(judged)}", right == len(judged))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.exports", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DIR", help="a folder with exports/expected.csv")
    parser.add_argument("cases", nargs="*", metavar="CASE", help="by default all; * stands for any text")
    arguments = parser.parse_args()
    verdicts = []
    with TemporaryDirectory(prefix="phosplan-bench-") as scratch:
        for row, outcome, is_right in judge_cases(arguments.data, Path(scratch), arguments.cases):
            expected = f"{row['outcome']} {row['objective']}".strip()
            print(f"{'ok' if is_right else 'WRONG':5} {row['case']}: {outcome} (expected: {expected})", flush=True)
            for problem in outcome.problems:
                print(f"        {problem.severity}: {problem}")
            verdicts.append(is_right)
    print(f"{sum(verdicts)} of {len(verdicts)} cases have their expected outcome.")
    raise SystemExit(0 if verdicts and all(verdicts) else 1)


if __name__ == "__main__":
    main()
