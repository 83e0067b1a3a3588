"""Price curves at plant size."""

import shutil
from collections import Counter
from math import isclose
from pathlib import Path

import phosplan
from benchmarks.bench import Bench
from benchmarks.measure import PHOSPLAN, Summary, measure_json_command

_ENQUIRIES = (("NPS-3", 6000), ("DAP-1", 4000), ("NPK-6", 9000))
_DATES, _NOW = "2027-01-06..2027-01-30", "2027-01-04 00:00"
_STATUSES = ("fits", "displaces", "no_plan", "impossible")


def measure_price_curve(bench: Bench) -> None:
    """Time the command that prices ten dates on the lines example, and accept the cheapest point of each curve."""
    out, section, seconds, are_kept = bench.scratch / "priced", bench.section, [], []
    phosplan.plan("lines", phosplan.example("lines"), out=out, solver="highs", time_limit=20)
    section.table("Enquiry", "Fits / displaces / no plan / impossible", "Extra cost", "Saved by replanning", "Time")
    for product, quantity in _ENQUIRIES:
        curve = measure_json_command(
            [*PHOSPLAN, "price", "lines", product, str(quantity), _DATES, "--now", _NOW, "--out", str(out), "--json"]
        )
        counts = Counter(point["status"] for point in curve["points"])
        costs = [point["extra_cost"] for point in curve["points"] if point["extra_cost"] is not None]
        seconds.append(curve["seconds"])
        are_kept.append(bool(costs) and _is_price_kept(curve, min(costs), out, bench.scratch / f"accepted {product}"))
        section.row(
            f"{quantity:,} t of {product}",
            " / ".join(str(counts[status]) for status in _STATUSES),
            f"{min(costs):,.0f} to {max(costs):,.0f}" if costs else "",
            f"{curve['plan_cost'] - curve['baseline_cost']:,.0f}",
            f"{seconds[-1]:.1f} s",
        )
    section.at_most("A curve of ten dates on the lines example: at most {}", max(seconds), 20, "{:.1f} s")
    section.target("An accepted point costs what the curve says", f"{sum(are_kept)} of {len(are_kept)}", all(are_kept))


def _is_price_kept(curve: Summary, extra_cost: float, out: Path, copy: Path) -> bool:
    """Accept the point that has this extra cost in a copy of the output folder, and compare the published cost."""
    point = next(each["point"] for each in curve["points"] if each["extra_cost"] == extra_cost)
    shutil.copytree(out, copy, symlinks=True)
    accepted = phosplan.accept(curve["curve_id"], point, "new", out=copy, now=_NOW)
    return accepted.objective is not None and isclose(
        accepted.objective, curve["baseline_cost"] + extra_cost, abs_tol=0.02
    )
