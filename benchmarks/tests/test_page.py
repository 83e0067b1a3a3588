"""What the benchmarks write into their page."""

import re

import pytest

from benchmarks.bench import Bench, Runs
from benchmarks.page import PAGE, with_machine, with_section
from benchmarks.parts import PARTS
from benchmarks.section import Section

PLACES = ("misses", "machine", "one", "two")
BLANK = with_machine("".join(f"<!-- {name} -->\n<!-- end of {name} -->\nProse\n" for name in PLACES), "A laptop.")


def section_of(**seconds):
    section = Section()
    for name, value in seconds.items():
        section.at_most(name + " in {}", value, 2, "{} s")
    return section.text


def summary(objective, bound=None, status="feasible"):
    return {"objective": objective, "bound": bound, "status": status, "solve_seconds": 1, "megabytes": 5}


def test_the_page_has_a_place_for_each_part():
    assert re.findall(r"<!-- end of (.*) -->", PAGE.read_text(encoding="utf-8")) == ["misses", "machine", *PARTS]


def test_the_misses_of_all_sections_are_listed_until_they_are_met():
    page = with_section(BLANK, "one", section_of(Slow=3, Just=2), "A laptop.")
    page = with_section(page, "two", section_of(Quick=1), "A laptop.")
    misses = page.partition("<!-- end of misses -->")[0]

    assert misses.endswith("2 of the 3 targets below are met. These are missed:\n\n- Slow in 2 s.\n")
    assert "- **Missed:** Slow in 2 s. Measured: 3 s.\n" in page
    again = with_section(page, "one", section_of(Slow=1), "A laptop.")
    assert ("issed" in again, "Quick" in again, again.count("Prose")) == (False, True, 4)


def test_the_machine_is_stated_once_and_no_figure_is_credited_to_another():
    page = with_section(with_section(BLANK, "one", "First", "A laptop."), "two", "Second", "A server.")
    footers = r"<sub>Measured on [\d-]+(.*)</sub>"

    assert (page.count("A laptop."), re.findall(footers, page)) == (1, ["", ", with A server."])
    moved = with_machine(page, "A server.")
    assert (moved.count("A server."), re.findall(footers, moved)) == (1, [", with A laptop.", ""])


def test_a_section_with_no_place_is_not_lost_silently():
    with pytest.raises(ValueError, match="no place for three"):
        with_section(BLANK, "three", "", "A laptop.")


def test_the_worst_seed_is_judged(tmp_path):
    bench, runs = Bench(tmp_path), Runs("auto", 10, [summary(100, 100, "optimal"), summary(125, 100)])
    bench.values_row("case", runs)
    bench.gap_target("It", [runs], 0.1)

    assert "| case | auto | 10 s | 2 | 100 to 125 | 100 | 20.000% |" in bench.section.text
    assert bench.section.text.endswith("\n\n- **Missed:** It: a proven gap of at most 10%.")


def test_a_seed_with_no_plan_misses_any_target():
    runs = Runs("auto", 10, [summary(100, 100, "optimal"), summary(None, status="no_plan")])

    assert (str(runs), runs.worst, runs.gap) == ("100, and no plan on 1", float("inf"), float("inf"))
