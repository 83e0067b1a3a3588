"""The readers of public formats, on tiny synthetic files whose best values are worked by hand."""

import pytest

import phosplan
from benchmarks.public.instances import READERS, Instance, MissingDataError, list_instances, write_case

FILES = {
    # Job 1 takes 9 on machine 1. Job 2 and then job 0 take 3 + 1 + 6 on machine 0, and the other way round 6 + 5 + 3.
    "vallada": (
        "3 2 1\n2\n0 6 1 20\n0 30 1 9\n0 3 1 40\nSSD\nM0\n0 7 5\n7 0 7\n1 7 0\nM1\n0 2 2\n2 0 2\n2 2 0\n",
        10,
    ),
    # Machine 0 is cheaper for both, but has time for only one between 1 and 6. Job 1 loses less by moving.
    "jain_grossmann": ("2 2\n1 9\n2 5\n3 3\n3 3\n1 1\n6 6\n", 1 + 5),
    # The tour 0, 1, 2 is 6 long, but comes to place 2 after its window has closed.
    "tsptw": ("3\n0 2 3\n4 0 2\n2 5 0\n0 50\n0 50\n0 3\n# a remark with 1 number\n", 3 + 5 + 4),
    # Job 1 goes first, so job 0 ends at 5, which is 2 late at a weight of 1.
    "tardiness": ("3 2\n1 4\n3 2\n", 2),
    # Both are due in period 3. Product 1 is made a period early, at 10, since its changeover costs 5 and not 50.
    "pigment": ("3\n2\n0 0 1\n0 0 1\n10\n0 50\n5 0\n15\n", 10 + 5),
    # Order 1 ends at 5, an hour late at 2. Order 2 is left out at 3: after it, order 1 would lose all of its 8.
    "acceptance": (
        "0,0,0,0\n0,4,4,0\n0,4,5,9\n0,8,6,9\n0,8,3,0\n0,2,3,0\n0,1,1,0\n0,0,1,0\n0,1,0,0\n0,0,0,0\n",
        2 + 3,
    ),
    # Job 0 takes 2 on machine 1 and then 3 on machine 2. Job 1 fits behind it on machine 1, where it takes 4.
    "fjsp": ("2 2 1.3\n2 1 1 2 1 2 3\n1 2 1 4 2 9\n", 6),
}


@pytest.mark.parametrize("collection", READERS)
def test_a_file_becomes_a_case_with_the_same_best_value(collection, tmp_path):
    text, best = FILES[collection]
    case = write_case(collection, text, tmp_path, "tiny.txt")

    result = phosplan.plan("campaigns" if collection == "fjsp" else "lines", case, time_limit=10, solver="highs")
    assert result.objective == pytest.approx(best)


def test_a_file_that_is_cut_short_is_named(tmp_path):
    with pytest.raises(ValueError, match=r"cut\.txt cannot be read as a pigment file\. It ends after 5 numbers"):
        write_case("pigment", "3 2 0 0 1", tmp_path, "cut.txt")


def test_an_instance_of_tardiness_is_found_in_the_file_of_its_whole_set(tmp_path):
    instance = Instance("tardiness", "2-2", 2, hard=False)
    with pytest.raises(MissingDataError, match=r"2-2\.txt"):
        instance.write_case(tmp_path, tmp_path / "case")
    instance.file(tmp_path).parent.mkdir(parents=True)
    instance.file(tmp_path).with_name("wt2.txt").write_text(f"9 9 9 9 9 9\n{FILES['tardiness'][0]}8 8 8 8 8 8")

    found = instance.write_case(tmp_path, tmp_path / "case") / "orders.csv"
    alone = write_case("tardiness", FILES["tardiness"][0], tmp_path / "alone", "") / "orders.csv"
    assert found.read_text() == alone.read_text()


def test_every_reader_has_instances_to_measure():
    assert {each.collection for each in list_instances(*READERS)} == set(READERS)
