"""Tests prices, largest shares, ratios and margins on the mine of tests/support/mine.py, against answers by hand."""

import polars as pl
import pytest

from phosplan.models.blending.planner import PLANNER
from phosplan.models.blending.replanning.recipe_limits import ratio_limits
from phosplan.models.blending.replanning.refusals import find_unreachable_grades
from phosplan.models.core.contract.replanner import PlannedCase
from phosplan.models.core.edits import apply_edits
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.replanning.repairing import find_offers
from phosplan.models.replanning.trials import TrialSolver
from tests.support import mine
from tests.support.mine import CALCINING, CHARTERS, INVENTORY, MARGINS, PRICED, PRICES, RATIO_CHARTERS, RATIO_TERMS


def limit(most="", least="", product="P"):
    return {"ratio_charters": f"{RATIO_CHARTERS} | {product},R,{least},{most}"}


def terms(*rows):
    return {"ratio_terms": " | ".join([RATIO_TERMS, *(f"R,{row}" for row in rows)])}


def assays(rich="70,", poor="50,", rich_lime="98,", poor_lime="82,"):
    """Return the assays, given each one's "value,margin"."""
    rows = f"rich,BPL,{rich} | poor,BPL,{poor} | rich,CaO,{rich_lime} | poor,CaO,{poor_lime}"
    return {"assays": f"{MARGINS} | {rows}"}


def shares(rich="", poor=""):
    return {"ores": f"{PRICES} | rich,M,,{rich},10 | poor,M,,{poor},4"}


def cost_with(rich):
    """Return the cost of 100 t that hold these tonnes of the rich ore."""
    return 100 + 10 * rich + 4 * (100 - rich)


# C is warmed from 80 t of ore and 40 t of additive, and has as much CaO as BPL. Only the fines have more.
LINKED = CALCINING | {
    "components": PRICED["components"],
    "assays": f"{MARGINS} | rich,BPL,70, | wet,BPL,60, | dust,BPL,40, | rich,CaO,70, | wet,CaO,60, | dust,CaO,100,",
    "ratio_terms": PRICED["ratio_terms"],
}
WITH_MARGINS = assays("70,2", "50,2")
# By name: the setting, the change, the optimum with both, and the rule that the plan for the setting alone breaks.
CASES = {
    "prices": (PRICED | {"ores": mine.TABLES["ores"]}, shares(), cost_with(25), "published_figures"),
    "largest share": (PRICED, shares(poor=0.3), cost_with(70), "largest_shares"),
    "a share of what is fed": (
        PRICED | {"routings": f"{mine.ROUTINGS} | dry,0.5,1,"},
        shares(poor=0.3),
        2 * cost_with(70),
        "largest_shares",
    ),
    "shares that make no whole": (PRICED, shares(0.6, 0.3), None, "largest_shares"),
    # 98 r + 82 p ≤ 1.5 × (70 r + 50 p), so p ≤ r.
    "highest ratio": (PRICED, limit(1.5), cost_with(50), "ratio_charters"),
    "lowest ratio": (PRICED | terms("BPL,numerator,3", "CaO,denominator,1"), limit(least=2), 800, "ratio_charters"),
    "ratio after treatment": (
        PRICED | {"distortions": "routing_id,component_id,factor | dry,CaO,0.75"},
        limit(1.125),
        800,
        "ratio_charters",
    ),
    "a negative factor": (
        PRICED | terms("CaO,numerator,1", "BPL,numerator,-1", "BPL,denominator,1"),
        limit(0.5),
        800,
        "ratio_charters",
    ),
    # No fines are allowed, and so only 30 t of additive. R needs 70 t of its own, where it took 52.
    "ratio with a co-product": (LINKED, limit(1), 870, "ratio_charters"),
    "ratio after the calciner": (
        LINKED
        | {"calcination_distortions": "routing_id,component_id,additive_factor,calciner_factor | kiln,CaO,1,1.2"},
        limit(1.1, product="Q"),
        None,
        "ratio_charters",
    ),
    # 68 r + 48 p ≥ 5500.
    "margins on a minimum": (PRICED, WITH_MARGINS, cost_with(35), "margins"),
    # 98 r + 86 p ≤ 9500, and the target pulls towards the rich ore.
    "margins on a maximum": (
        PRICED | {"charters": f"{CHARTERS} | P,BPL,,,70 | P,CaO,,95,"},
        assays(poor_lime="82,4"),
        cost_with(75) + 20 * 25,
        "margins",
    ),
    # The poor ore has at worst no CaO, and not -9 %.
    "a margin stops at zero": (
        PRICED | assays(poor_lime="1,") | {"charters": f"{CHARTERS} | P,CaO,49,,"},
        assays(poor_lime="1,10"),
        cost_with(50),
        "margins",
    ),
    # 98 r + 82 p ≤ 1.5 × (68 r + 48 p), so 10 p ≤ 4 r.
    "margins on a ratio": (PRICED | limit(1.5), WITH_MARGINS, cost_with(500 / 7), "margins"),
    # BPL / (BPL + CaO) ≥ 0.4 is the same limit, since BPL cannot be too low above the line and too high below it.
    "a component on both sides": (
        PRICED | terms("BPL,numerator,1", "BPL,denominator,1", "CaO,denominator,1") | limit(least=0.4),
        WITH_MARGINS,
        cost_with(500 / 7),
        "margins",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_plan_is_the_one_worked_by_hand_and_the_check_catches_one_made_without_the_limit(name):
    setting, change, cost, rule = CASES[name]
    case = mine.typed(**setting | change)
    solution, without = mine.solve(case), mine.solve(mine.typed(**setting))

    assert rule in {violation.rule for violation in PLANNER.check(case, without.tables).violations}
    if cost is None:
        assert solution.status == "infeasible"
        return
    verdict = PLANNER.check(case, solution.tables)
    assert (solution.status, verdict.violations) == ("optimal", ())
    assert [solution.objective, verdict.objective] == pytest.approx([cost] * 2)


@pytest.fixture(scope="module")
def linked():
    case = mine.typed(**LINKED | {"assays": LINKED["assays"].replace("rich,BPL,70,", "rich,BPL,70,1")})
    return PlannedCase(case, mine.solve(case).tables)


def test_blends_are_published_in_percent_with_the_coproduct(linked):
    case = mine.typed(**PRICED)
    plan = mine.solve(case).tables

    assert dict(plan["blends"]["ore_id", "percent"].rows()) == pytest.approx({"rich": 25, "poor": 75})
    assert dict(plan["costs"].filter(term="ore")["item_id", "cost"].rows()) == pytest.approx({"rich": 250, "poor": 300})
    assert linked.plan["calcination"]["order_id", "coproduct", "receiver_id"].rows() == [("C", pytest.approx(98), "R")]
    assert PLANNER.floor.list_instructions(linked) == {
        "C": "Routing kiln. Ores: rich (80 t, 100 %). Co-product: 98 t, for order R.",
        "R": "Routing dry. Ores: rich (52 t, 100 %). Add 98 t of co-product from order C.",
    }


@pytest.mark.parametrize(
    ("table", "column"),
    [("blends", "percent"), ("calcination", "coproduct"), ("quality", "lowest"), ("quality", "highest")]
    + [("ratios", column) for column in ("value", "lowest", "highest")],
)
@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_the_check_catches_a_wrong_figure(table, column, factor, linked):
    wrong = linked.plan | {table: linked.plan[table].with_columns(pl.col(column) * factor)}

    assert PLANNER.check(linked.case, linked.plan).violations == ()
    assert {violation.rule for violation in PLANNER.check(linked.case, wrong).violations} == {"published_figures"}


@pytest.mark.parametrize("margin", ["", "1"])
def test_a_ratio_with_no_denominator_has_no_value(margin):
    case = mine.typed(**PRICED | assays(f"0,{margin}", f"0,{margin}") | {"charters": CHARTERS})
    plan = mine.solve(case).tables

    assert plan["ratios"]["value", "lowest", "highest"].rows() == [(None, None, None)]
    assert PLANNER.check(case, plan).violations == ()
    assert [list(gauges) for gauges in PLANNER.view(case, plan).quality.values()] == [["BPL (%)", "CaO (%)"]]


@pytest.mark.parametrize(("trace", "has_value"), [(1e-10, False), (1.4e-7, True)])
def test_a_trace_of_an_ore_in_a_denominator_does_not_fail_the_check(trace, has_value):
    """The grades come from the solver's own tonnes, and the published tonnes are rounded."""
    case = mine.typed(**PRICED | assays(poor="0,") | {"charters": CHARTERS})
    plan = mine.solve(case).tables
    blends = pl.DataFrame({"order_id": "A", "ore_id": ["rich", "poor"], "tonnes": [trace, 100.0]})
    plan = PLANNER.replanner.evaluate_decisions(case, plan | {"blends": blends}).tables
    rounded = plan | {"blends": plan["blends"].with_columns(pl.col("tonnes").round(7))}

    assert (plan["ratios"]["value"].item() is not None) == has_value
    assert PLANNER.check(case, rounded).violations == ()


def test_what_the_margins_cost():
    """They take 10 t more of the rich ore, at 6 more a tonne."""
    case = mine.typed(**PRICED | WITH_MARGINS)
    plan = mine.solve(case).tables

    assert PLANNER.analyse(case, plan)["margin_cost"].row(0) == pytest.approx((710, 650, 60, 60))
    assert PLANNER.analyse(mine.typed(**PRICED), plan) == {}


def test_what_the_margins_cost_in_a_bad_week():
    """A is overdue, B cannot keep its pin, Z cannot be made, and the poor ore starts above its maximum."""
    bad = {
        "orders": f"{mine.ORDERS},pinned_start | A,P,100,,2026-12-30,,,, | B,P,100,,,,,,d3 | Z,P,9000,,d5,,,,",
        "maintenance": f"{mine.STOPS} | M,d3,d3",
        "ores": f"{PRICES} | rich,M,,,10 | poor,M,900,,4",
    }
    case = mine.with_best_effort(mine.typed(**PRICED | WITH_MARGINS | bad))

    assert PLANNER.analyse(case, mine.solve(case).tables)["margin_cost"].row(0) == pytest.approx((1420, 1300, 120, 120))


def test_other_loads_can_save_more_without_margins():
    """The plan has 65 t of poor ore in stock and conveys none. Without margins, 10 t more would be of use."""
    case = mine.typed(**PRICED | WITH_MARGINS | {"inventory": f"{INVENTORY} | rich,0,1000 | poor,1000,65"})
    found = PLANNER.analyse(case, mine.solve(case).tables)

    assert found["margin_cost"].row(0) == pytest.approx((710, 710, 0, 60))


# By name: what leaves order A with no blend, the words for that, the kind of repair, and the repair.
CONFLICTS = {
    "ratio": (limit(1.3), "the limit on R", "charter", "Raise the highest R of P by 0.1, to 1.4"),
    "share": (
        shares(rich=0.2),
        "the largest shares of the ores",
        "share",
        "Raise the largest share of rich by 0.05, to 0.25",
    ),
    "margin": (
        assays("70,20", "50,20"),
        "the margins of the assays",
        "margin",
        "Narrow the margins of the BPL assays to 75 % of what they are",
    ),
    "charter with margins": (
        assays("70,20", "50,20"),
        "the margins of the assays",
        "charter",
        "Lower the lowest BPL of P by 5 %, to 50 %",
    ),
}


@pytest.mark.parametrize("name", CONFLICTS)
def test_the_cause_is_named_and_repaired(name):
    change, words, kind, instruction = CONFLICTS[name]
    case, cause = mine.typed(**PRICED | change), f"The charter could be met without {words}."
    lenient = mine.with_best_effort(case)
    planned = PlannedCase(lenient, mine.solve(lenient).tables)
    groups = [group for group in PLANNER.explainer.relaxation_groups(case) if group.kind == kind]
    (offer,) = find_offers(case, groups, TrialSolver(PLANNER, SolveOptions(120, "highs")), lambda *_: True, proven=True)

    assert mine.solve(case).reason.endswith(cause)
    assert PLANNER.service.find_reasons(planned, PLANNER.service.list_outcomes(planned))["A"].text.endswith(cause)
    assert [change.instruction for change in offer.changes] == [instruction]
    assert PLANNER.check(apply_edits(case, offer.edits), offer.solution.tables).violations == ()


def test_limits_that_are_each_enough_to_rule_an_order_out_are_named_together():
    """The margins are not named, since there is a blend with them."""
    reason = mine.solve(mine.typed(**PRICED | WITH_MARGINS | limit(1.3) | shares(rich=0.2))).reason

    assert reason.endswith("could be met without the limit on R and without the largest shares of the ores.")


def test_a_site_is_ruled_out_by_its_grades_with_their_margins():
    case = mine.typed(**PRICED | assays("70,20", "50,20"))

    assert find_unreachable_grades(case, case.tables["orders"].row(0, named=True), "M", "dry") == ["BPL"]


def test_a_ratio_and_a_share_that_bind_are_priced():
    def savings(**changes):
        case = mine.typed(**PRICED | changes)
        rows = PLANNER.explainer.estimate_savings(PlannedCase(case, mine.solve(case).tables), SolveOptions(20, "highs"))
        return [(row["change"], row["saving"]) for row in rows]

    assert savings(**shares(poor=0.3)) == [("Raise the largest share of poor by 0.003, to 0.303", 1.8)]
    # At 1.51, 6.5 p ≤ 7.7 r, so 4.225 t of the rich ore give way.
    assert savings(**limit(1.5)) == [("Raise the highest R of P by 0.01, to 1.51", 25.35)]


def test_a_barren_rock_does_not_coarsen_the_steps_of_a_ratio():
    case = mine.typed(**with_middle_ore(grade=0.05) | limit(1.3))
    (highest,) = ratio_limits(case)

    assert highest.relax(1).instruction == "Raise the highest R of P by 0.01, to 1.31"


def with_middle_ore(grade=60, row="M,,,9,", stock="0,1000"):
    """Return the priced mine with a third ore. At 60 % it is half rich and half poor, which cost 7."""
    return PRICED | {
        "sites": mine.TWO_SITES["sites"],
        "ores": f"{PRICES},min_share | rich,M,,,10, | poor,M,,,4, | middle,{row}",
        "assays": f"{PRICED['assays']} | middle,BPL,{grade}, | middle,CaO,90,",
        "inventory": f"{mine.TABLES['inventory']} | middle,{stock}",
        "orders": f"{mine.ORDERS} | A,P,100,,,,M,",
    }


@pytest.mark.parametrize(
    ("changes", "price", "words"),
    [
        ({}, 7, "It would be used below 7 a tonne."),
        ({"stock": "1000,0"}, 7, "It would be used below 7 a tonne."),
        # 80 t of it and 20 t of poor ore must cost less than the 550 of the plan.
        ({"row": "M,,,9,0.8"}, 470 / 80, "It would be used below 5.88 a tonne."),
        ({"grade": 30}, None, "even if it is free. It would take a credit of more than 2 a tonne."),
        ({"stock": "0,0"}, None, "let no blend take any"),
        ({"row": "N,,,9,"}, None, "no order is blended at its site"),
    ],
)
def test_the_price_at_which_an_ore_would_be_used(changes, price, words):
    case = mine.typed(**with_middle_ore(**changes))
    (row,) = PLANNER.explainer.find_entry_prices(PlannedCase(case, mine.solve(case).tables), SolveOptions(60))

    assert (row["item_id"], row["price"], row["entry_price"]) == ("middle", 9, price and pytest.approx(price))
    assert words in row["note"]


def test_an_entry_price_says_when_time_ran_out_and_when_the_plan_could_be_cheaper():
    plan, cheap = mine.solve(mine.typed(**with_middle_ore())).tables, mine.typed(**with_middle_ore(row="M,,,6,"))
    (found,), (hurried,) = (
        PLANNER.explainer.find_entry_prices(PlannedCase(cheap, plan), SolveOptions(seconds)) for seconds in (60, 0)
    )

    assert (found["entry_price"], found["note"][:21]) == (pytest.approx(7), "It would pay already.")
    assert (hurried["entry_price"], hurried["note"]) == (None, "It was not found in time.")
