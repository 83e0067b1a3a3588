"""Tests how the rules within tables reach Great Expectations: joined by kind, and perhaps in a second process."""

import sys
from types import SimpleNamespace

import polars as pl
import psutil
import pytest

from phosplan.flows import expectation_process
from phosplan.models.core.tables import Table, number, text
from phosplan.tasks import expectations
from phosplan.tasks.deferred_imports import defer_imports
from phosplan.tasks.expectation_runner import EXPECTATION_RUNNER, run_expectations
from phosplan.tasks.ingest import IngestedTable

FAILURES = {
    ("first", "id is filled in."): [4, 5],
    ("first", "mass is at least 0."): [5],
    ("second", "mass is at least 0."): [2],
    ("second", "No two rows have the same id."): [3, 4],
}


@pytest.fixture(autouse=True)
def nothing_has_passed_yet(monkeypatch):
    monkeypatch.setattr(expectations, "_PASSED_FINGERPRINTS", set())


def ingested(name, ids, masses):
    table = Table(name, "", (text("id", ""), number("mass", "t", "", at_least=0)), key=("id",))
    typed = pl.DataFrame({"_row": range(2, len(ids) + 2), "id": ids, "mass": masses})
    return IngestedTable(table, SimpleNamespace(absent_columns=frozenset()), typed)


def find_failures():
    """Both tables have the id a, and the rows that are out of range are the last of one and the first of the other."""
    first = ingested("first", ["a", "b", None, None], [1.0, 0.0, 2.0, -1.0])
    second = ingested("second", ["a", "c", "c"], [-3.0, 4.0, 5.0])
    found = expectations.find_failing_rows([first, second])
    return {(loaded.table.name, rule.requirement): rows for loaded, rule, rows in found if rows}


def test_rules_of_one_kind_are_one_expectation_and_each_gets_its_own_rows():
    run = []
    token = EXPECTATION_RUNNER.set(lambda tests: run.extend(tests) or run_expectations(tests))
    try:
        assert find_failures() == FAILURES
    finally:
        EXPECTATION_RUNNER.reset(token)

    # The ids are filled in, the masses are filled in, they are in range, and the keys are unique.
    assert [len(test.cells) for test in run] == [7, 7, 7, 7]
    assert find_failures() == FAILURES


def test_a_second_process_finds_the_same_and_is_ended(monkeypatch):
    monkeypatch.setattr(expectation_process, "usable_cores", lambda: 2)
    others = set(psutil.Process().children())

    with expectation_process.expectations_in_second_process():
        (process,) = set(psutil.Process().children()) - others
        assert find_failures() == FAILURES
        assert any("pandas" in mapped.path for mapped in process.memory_maps())

    assert not process.is_running()
    assert EXPECTATION_RUNNER.get() is run_expectations


def test_validation_goes_on_in_this_process_if_the_second_one_dies(monkeypatch):
    monkeypatch.setattr(expectation_process, "usable_cores", lambda: 2)
    others = set(psutil.Process().children())

    with expectation_process.expectations_in_second_process():
        (process,) = set(psutil.Process().children()) - others
        process.kill()

        assert find_failures() == FAILURES
        assert find_failures() == FAILURES
        assert set(psutil.Process().children()) <= others


def test_windows_gets_no_second_process(monkeypatch):
    monkeypatch.setattr(expectation_process, "usable_cores", lambda: 2)
    monkeypatch.setattr(expectation_process, "sys", SimpleNamespace(platform="win32"))

    with expectation_process.expectations_in_second_process():
        assert EXPECTATION_RUNNER.get() is run_expectations


def test_many_failures_in_one_table_do_not_hide_one_in_the_next():
    """Great Expectations cuts some of its lists off after 200 entries."""
    tables = [ingested("first", ["a"] * 300, [-1.0] * 300), ingested("second", ["b", "b"], [1.0, -2.0])]

    found = [rows for *_, rows in expectations.find_failing_rows(tables) if rows]

    assert found == [[*range(2, 302)], [*range(2, 302)], [3], [2, 3]]


def test_a_table_that_is_not_tested_again_lists_the_same_requirements():
    empty = ingested("empty", pl.Series([], dtype=pl.String), pl.Series([], dtype=pl.Float64))

    for loaded, count in ((ingested("full", ["a"], [1.0]), 4), (empty, 0)):
        tested = [rule.requirement for _, rule, _ in expectations.find_failing_rows([loaded])]
        assert expectations.list_requirements(loaded) == tested
        assert len(tested) == count


def test_a_deferred_module_is_imported_at_its_first_use(tmp_path, monkeypatch):
    (tmp_path / "seldom_used.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)

    with defer_imports("seldom_used"):
        import seldom_used

    assert "seldom_used" not in sys.modules
    assert seldom_used.ANSWER == 42
    assert sys.modules.pop("seldom_used").__file__ == str(tmp_path / "seldom_used.py")
