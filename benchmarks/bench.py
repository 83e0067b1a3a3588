"""What a benchmark works with: runs over several seeds, peers, the public cases, and the table of values."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

from benchmarks.measure import PHOSPLAN, Summary, measure_json_command
from benchmarks.public.instances import Instance, MissingDataError, list_instances
from benchmarks.section import Section
from phosplan.models.core.solutions import format_gap, relative_gap

SEEDS = (0, 1, 2)
# The searches were tuned on lower draws than these.
FRESH_DRAWS = (201, 202, 203)
EXAMPLES = Path(__file__).parents[1] / "examples"
# The worked examples of the papers, as cases.
PAPER_CASES = Path(__file__).with_name("paper_cases")
WHOLE, SECONDS, MEGABYTES, PERCENT = "{:,.0f}", "{:.1f} s", "{:,.0f} MB", "{:.2%}"


def spread(values: Iterable[float], form: str = WHOLE) -> str:
    """Write the least and the greatest of some values, such as "490 to 500", or one value if they read the same."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(map(form.format, ordered[:1] + ordered[-1:]))) or "none"


@dataclass(frozen=True)
class Runs:
    """The runs of one case and method, one for each seed. Where one figure is given, it is that of the worst seed."""

    method: str
    limit: int
    summaries: Sequence[Summary]

    def each(self, key: str) -> list[float]:
        """Return one field of every run's summary, leaving out the runs that have none."""
        return [summary[key] for summary in self.summaries if summary.get(key) is not None]

    @property
    def worst(self) -> float:
        return max(self.each("objective")) if self.planned else inf

    @property
    def best(self) -> float:
        return min(self.each("objective"), default=inf)

    @property
    def planned(self) -> bool:
        """Whether every seed gave a plan."""
        return len(self.each("objective")) == len(self.summaries)

    @property
    def proven(self) -> bool:
        """Whether every seed's plan is proven optimal."""
        return all(summary["status"] == "optimal" for summary in self.summaries)

    @property
    def gap(self) -> float:
        gaps = [relative_gap(summary["objective"], summary.get("bound")) for summary in self.summaries]
        return max(inf if gap is None else gap for gap in gaps)

    @property
    def megabytes(self) -> float:
        return max(self.each("megabytes"))

    def __str__(self) -> str:
        values = self.each("objective")
        if not values:
            return "no plan"
        lacking = f", and no plan on {len(self.summaries) - len(values)}" if not self.planned else ""
        return spread(values) + lacking + (", proven" if self.proven else "")


@dataclass(frozen=True)
class Bench:
    """Gives a benchmark its scratch folder, its seeds and its section of the page, and runs phosplan for it."""

    scratch: Path
    data: Path | None = None
    seeds: Sequence[int] = SEEDS
    section: Section = field(default_factory=Section)

    def command(self, planner: str, case: Path, limit: int, seed: int = 0, **settings: object) -> list[str]:
        """Return the command line that plans a case with these settings, and prints JSON."""
        solver = str(settings.pop("solver", "highs"))
        options = ["--solver", solver, "--time-limit", str(limit), "--seed", str(seed), "--out", f"{self.scratch}/out"]
        options += [f"--set={name}={value}" for name, value in settings.items()]
        return [*PHOSPLAN, "run", planner, str(case), *options, "--json", "--local"]

    def run(self, planner: str, case: Path, limit: int, seeds: Sequence[int] = (), **settings: object) -> Runs:
        """Plan a case once for each seed."""
        summaries = [
            measure_json_command(self.command(planner, case, limit, seed, **settings)) for seed in seeds or self.seeds
        ]
        for summary in summaries:
            if summary["status"] in ("failed", "invalid_input"):
                raise RuntimeError(f"{planner} on {case.name}: {summary['message']}")
        solver = summaries[0]["solver"]
        method = str(settings.get("method", "auto")) + (f", {solver}" if solver != "search" else "")
        return Runs(method, limit, summaries)

    def peer(self, module: str, limit: int, *arguments: object) -> Runs:
        """Run another solver's benchmark module, with the same time limit."""
        command = [sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments), "--seconds", str(limit)]
        return Runs(module, limit, [measure_json_command(command)])

    def values_table(self, *peers: str) -> None:
        """Start the usual table of objectives and bounds, with a column for each of these peers."""
        ours = ("Case", "Method", "Limit", "Seeds", "Value", "Bound", "Gap", "Solve", "Memory")
        self.section.table(*ours, *peers, "Best known")

    def values_row(self, case: str, ours: Runs, *peers: Runs | str, best_known: float | None = None) -> Runs:
        """Add a row to that table, and return our runs."""
        self.section.row(
            case,
            ours.method,
            f"{ours.limit} s",
            len(ours.summaries),
            ours,
            spread(ours.each("bound")),
            format_gap(ours.gap) if ours.gap < inf else "",
            SECONDS.format(max(ours.each("solve_seconds"))),
            MEGABYTES.format(ours.megabytes),
            *peers,
            "" if best_known is None else WHOLE.format(best_known),
        )
        return ours

    def gap_target(self, subject: str, runs: Iterable[Runs], most: float) -> None:
        gap = max(each.gap for each in runs)
        measured = format_gap(gap) if gap < inf else "none"
        self.section.target(f"{subject}: a proven gap of at most {100 * most:g}%", measured, gap <= most)

    def memory_target(self, subject: str, runs: Iterable[Runs], gigabytes: int = 2) -> None:
        most = max(each.megabytes for each in runs)
        self.section.target(f"{subject}: under {gigabytes} GB", MEGABYTES.format(most), most < 1024 * gigabytes)

    def given_case(self, name: str) -> Path | None:
        """Return a case of the data folder, or None if there is none of that name and a drawn one has to serve."""
        return self.data / "cases" / name if self.data and (self.data / "cases" / name).is_dir() else None

    def data_folder(self) -> Path:
        """Return the folder with the files that are not in the project, or raise `MissingDataError`."""
        if self.data is None:
            raise MissingDataError("Give the folder with its files as DATA=DIR or --data DIR.")
        return self.data

    def public_cases(self, *collections: str, hard: bool = False) -> list[tuple[Instance, Path]]:
        """Write the easy or the hard instances of these collections as cases, and return each with its folder."""
        instances = (each for each in list_instances(*collections) if each.hard == hard)
        return [(each, each.write_case(self.data_folder(), self.scratch / each.name)) for each in instances]

    def seed_in_turn(self, number: int) -> list[int]:
        """Return the one seed of the case with this number, for a part in which the cases take the seeds in turn."""
        return [self.seeds[number % len(self.seeds)]]
