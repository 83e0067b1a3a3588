from hypothesis import given, settings
from hypothesis import strategies as st

from phosplan.models.core.edits import Edit, add_row, apply_edits, change_row, change_setting, diff_cases
from phosplan.models.lines.planner import PLANNER
from phosplan.models.replanning.merging import merge_edits, squash_edits
from phosplan.tasks.stored_formats import edits_from_json, edits_to_json
from tests.support import plant
from tests.support.cases import hour

TABLES = PLANNER.tables
STOPS = "line_id,start,end | L1,h1,h2 | L1,h1,h2 | L2,h3,h4"


def order(case, name):
    return case.tables["orders"].filter(order_id=name).row(0, named=True)


def contents(case):
    return {name: sorted(frame.rows(), key=str) for name, frame in case.tables.items()}, case.settings


def test_an_edit_survives_an_export_that_changes_another_column():
    case = plant.typed()
    newer = plant.typed(orders=f"{plant.ORDERS} | a,A,50,, | b,B,40,,")
    merged = merge_edits(newer, [change_row("orders", order(case, "a"), latest_end=hour(9))], TABLES)

    assert (order(merged.case, "a")["quantity"], order(merged.case, "a")["latest_end"]) == (50, hour(9))
    assert not merged.conflicts


def test_the_export_stands_where_both_have_changed_a_value():
    edit = change_row("orders", order(plant.typed(), "a"), quantity=60.0)
    merged = merge_edits(plant.typed(orders=f"{plant.ORDERS} | a,A,50,,"), [edit], TABLES)

    assert (order(merged.case, "a")["quantity"], merged.conflicts, merged.applied) == (50, [edit], [])


def test_an_edit_that_the_export_has_taken_over_is_forgotten():
    case = plant.typed()
    edits = [
        change_row("orders", order(case, "a"), quantity=50.0),
        Edit("orders", order(case, "b"), None),
        add_row(TABLES["maintenance"], line_id="L2", start=hour(3), end=hour(4)),
        change_setting(case, "max_lots", 2),
    ]
    newer = plant.typed(orders=f"{plant.ORDERS} | a,A,50,,", maintenance=STOPS, settings={"max_lots": 2})
    merged = merge_edits(newer, edits, TABLES)

    assert (merged.applied, merged.conflicts, contents(merged.case)) == ([], [], contents(newer))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from(["orders", "maintenance"]), st.integers(0, 2), st.integers(0, 3)), max_size=6)
)
def test_edits_in_a_row_can_be_joined_found_again_and_stored(steps):
    first = case = plant.typed(maintenance=STOPS)
    edits = []
    for number, (table, action, value) in enumerate(steps):
        rows = case.tables[table].to_dicts() or first.tables[table].to_dicts()
        row, column = rows[value % len(rows)], "latest_end" if table == "orders" else "end"
        if action == 0 or case.tables[table].is_empty():
            edits.append(Edit(table, None, row | ({"order_id": f"n{number}"} if table == "orders" else {})))
        else:
            edits.append(Edit(table, row, None) if action == 1 else change_row(table, row, **{column: hour(5 + value)}))
        case = apply_edits(case, edits[-1:])

    assert contents(apply_edits(first, squash_edits(edits, TABLES))) == contents(case)
    assert contents(apply_edits(first, diff_cases(first, case, PLANNER.inputs))) == contents(case)
    assert edits_from_json(PLANNER, edits_to_json(edits)) == edits
