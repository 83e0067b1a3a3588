"""No column or setting is read and then ignored: some change of each changes what a given plan is worth or allowed."""

from contextlib import suppress
from datetime import date, time, timedelta

import polars as pl
import pytest

from phosplan.models.core.contract.replanner import InvalidDecisionsError
from phosplan.models.core.edits import with_settings, with_tables
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import READER_SETTINGS
from phosplan.models.registry import get_planner
from tests.support import mine, network, plant, yard
from tests.support.port import CARGOES, SHIPS

LINES = {
    "settings": {"horizon_end": "h48", "default_changeover_hours": 1, "default_changeover_cost": 3},
    "routings": f"{plant.TABLES['routings']} | fast,C,10,10 | fast,D,10,10",
    "products": "product_id,family_id | A,F | B,G | C,H",
    "family_changeovers": "line_type,from_family,to_family,hours,cost | fast,G,H,1,2",
    "forbidden_changeovers": "line_type,from_product,to_product | slow,A,B | fast,A,C | fast,C,B",
    "orders": f"{plant.ORDERS},earliest_start,pull,line_id,pinned_start,min_lot,late_cost_per_hour,unserved_cost"
    " | b,B,40,h4,h5,h2,1,L1,h3,,1, | c,C,20,,,,1,L1,h12,,, | d,D,20,,,,1,L1,h20,,, | a,A,60,,h34,h30,1,,,10,,"
    " | e,D,20,,,,1,,,,,1",
    "in_progress": "order_id,line_id,product_id,end | w,L1,A,h1",
    "maintenance": "line_id,start,end | L1,h4,h5",
    "shifts": "line_id,weekday,start,end | L2,tue,02:00,20:00",
    "reduced_rates": "line_id,start,end,factor | L1,h12,h14,0.5",
    "consumption": "line_type,product_id,material_id,per_tonne | fast,B,acid,2 | fast,C,gas,1",
    "inventory": "item_id,quantity,capacity | acid,100,200",
    "movements": "item_id,time,quantity | acid,h10,5",
    "storage_areas": "area_id,family_id,start,end,capacity | S,G,h1,h48,50",
}
# What a case of one plant with no ships and no modes cannot show.
PLANTS_AND_SHIPS = {
    "settings": {"method": "model2"},
    "lines": "line_id,line_type,plant_id | L1,fast,North | L2,slow,South",
    "routings": "line_type,product_id,tonnes_per_hour,cost_per_hour,mode_id"
    " | fast,A,10,10,full | fast,A,5,6,half | slow,B,5,8,full | slow,B,2,8,half",
    "products": "product_id,family_id | A,F | B,F",
    "orders": f"{plant.ORDERS},early_cost_per_hour,mode_id,plant_id | a,A,20,,h9.5,1,half,South",
    "in_progress": "order_id,line_id,product_id,end,mode_id,to_plant | w,L2,B,h2,half,North",
    "consumption": "line_type,product_id,material_id,per_tonne,mode_id | fast,A,acid,1,half",
    "inventory": "item_id,quantity,capacity,plant_id | B,10,,South",
    "movements": "item_id,time,quantity,end,plant_id | acid,h0,20,h2,North",
    "storage_areas": "area_id,family_id,start,end,capacity,separation_tonnes,plant_id | S,F,,,50,5,South",
    "transfers": "from_plant,to_plant,hours,cost_per_tonne | North,South,1,0.5 | South,North,2,1",
    "berths": "berth_id,tonnes_per_hour,plant_id | Q1,10,South | Q2,10,North",
    "ships": f"{SHIPS},plant_id,berth_id,pinned_start,earliest_start | S1,h4,2,3,South,Q1,h10,h9",
    "cargoes": f"{CARGOES} | S1,A,20",
}
MIXERS = {
    "settings": {
        "default_cleaning_cost": 4,
        "default_cleaning_minutes": 5,
        "method": "first_come",
        "trucks_per_bay": 1,
    },
    "mixers": "mixer_id,position,current_product | M1,1,R | M2,2,",
    "rates": f"{yard.RATES} | M1,P,10 | M2,Q,10 | M2,P,0 | M1,S,10",
    "cleanings": f"{yard.CLEANINGS},minutes | M1,R,P,30,5",
    "orders": f"{yard.ORDERS},arrival,priority | A,P,100,t5,2 | A,Q,50,t5,2 | B,S,50,t10,1 | C,P,50,t5,1 | C,Q,50,t5,1",
    "maintenance": "mixer_id,start,end | M1,t10,t15",
    "pinned_loads": "mixer_id,truck_id,product_id,start,end,bay_position,in_bay | M1,B,S,t40,t45,1,false",
}
CAMPAIGNS = network.SECOND_ROUTING | {
    "routings": f"{network.ROUTINGS},available_from | mid-1,mid,10,1,6,1,2,1,2,h1 | fin-1,fin,10,2,2,3,1,2,1,h1"
    " | fin-2,fin,20,1,2,3,1,2,2,h1",
    "routing_facilities": f"{network.STEPS} | mid-1,1,F1 | mid-1,2,F4 | fin-1,1,F3 | fin-2,1,F2",
    "orders": f"{network.ORDERS},kind | a,FIN,40,h100,order | b,FIN,20,h1,forecast | c,MID,5,h150,order",
    "movements": "item_id,time,quantity | RAW,h5,10",
    "frozen_zones": "product_id,until | FIN,h3 | RAW,h199",
    "maintenance": f"{network.STOPS} | F3,h60,h70",
    "fixed_campaigns": f"{network.FIXED} | X,mid-1,h-2,2",
    "begun_batches": "process_id,campaign_id,batch,number | mid,X,1,7",
}
# What a case with no limits on its stocks, and whose forecasts are added, cannot show.
STOCK_LIMITS = {
    "settings": {"forecasts": "consume", "raw_materials": "enforce"},
    "orders": f"{network.ORDERS},kind | a,FIN,10,h100,order | b,FIN,45,h100,forecast",
    "past_orders": f"{network.ORDERS},kind | x,FIN,20,h-20,order | y,FIN,15,h-20,forecast",
    "inventory": "item_id,quantity,capacity,safety_stock,holding_weight | RAW,4,50,2,1 | MID,0,100,,2",
    "suppliers": "item_id,lead_hours,min_quantity | RAW,24,30",
}
BLENDING = mine.CALCINING | {
    "settings": "name,value | horizon_start,d1 | horizon_end,d8",
    "sites": f"{mine.SITES} | M,1,40,1,2000,2,1000 | N,1,40,,,,1000",
    "ores": f"{mine.ORES},max_share,cost_per_tonne | rich,M,900,0.1,1,1,0.5 | poor,M,,,,,",
    "inventory": f"{mine.INVENTORY} | rich,50,100 | poor,0,60",
    "extraction": "ore_id,date,quantity | rich,d2,80",
    "removals": "ore_id,date,max_primary_stock | rich,d1,10 | poor,d2,0",
    "conveyor_outages": "site_id,start,end,conveyors | M,d8,d8,1 | N,d1,d1,1 | M,d1,d1,0 | M,2026-12-31,2026-12-31,1",
    "stock_minimums": "site_id,start,end,stock_min | M,d1,d1,150 | N,d9,d9,5",
    "components": "component_id,unit,deviation_cost | BPL,percent,100",
    "assays": f"{mine.MARGINS} | rich,BPL,70,1 | poor,BPL,50, | wet,BPL,85, | dust,BPL,88,",
    "ratio_terms": f"{mine.RATIO_TERMS} | R,BPL,numerator,1 | R,BPL,denominator,2",
    "ratio_charters": f"{mine.RATIO_CHARTERS} | P,R,0.4,0.6",
    "charters": f"{mine.CHARTERS} | P,BPL,10,90,80 | Q,BPL,,,",
    "distortions": "routing_id,component_id,factor | kiln,BPL,1.1",
    "ore_yields": "ore_id,routing_id,mass_yield | poor,kiln,0.9 | rich,dry,0.95",
    "ore_distortions": "ore_id,routing_id,component_id,factor | rich,dry,BPL,1.05",
    "maintenance": f"{mine.STOPS} | M,d8,d8 | calciner,d1,d1 | N,d3,d3",
    "calcination_distortions": "routing_id,component_id,additive_factor,calciner_factor | kiln,BPL,1.1,1.2",
    "orders": f"{mine.ORDERS},earliest_start,pinned_start,pinned_end,late_cost_per_day,unserved_cost"
    " | C,Q,40,d3,d7,,M,kiln,d2,d3,d6,, | R,P,150,,d5,C,,,,,,2, | D,Q,4,,,,,,,,,, | E,P,9000,,,,,,,,,,3",
    "durations": f"{mine.DURATIONS} | C,kiln,1,3,M",
    "in_progress": "order_id,product_id,quantity,site_id,routing_id,blend_start,blend_end,treatment_start,treatment_end"
    " | W,Q,5,M,kiln,d1,d1,d7,d7 | V,P,5,N,dry,d4,d4,d5,d5 | U,Q,5,N,kiln,d1,d1,d2,d2",
    "in_progress_blends": "order_id,ore_id,tonnes | W,poor,10",
}
CASES = {
    "lines": (plant, LINES),
    "mixers": (yard, MIXERS),
    "campaigns": (network, CAMPAIGNS),
    "blending": (mine, BLENDING),
}
# They steer the reader, the solve or a roll, or feed the chain, and the tests of those cover them.
ELSEWHERE = {"method", "target_gap", "work_limit", "trade_off", "frozen_hours", "move_cost", "opening_state"}
ELSEWHERE |= {"genetic_children", "genetic_survivors"}
# They rank plans, so they change which plan is chosen and not what a given one is worth.
ELSEWHERE |= {"best_effort", "priority"}
ELSEWHERE |= {column.name for column in READER_SETTINGS} | {"timezone", "midnight_due", "conversions"}
ELSEWHERE |= {"confirmations", "status", "order_quantities", "exported_at", "max_export_age_hours", "accept_lost_rows"}
# Names to show, a setting with one choice, and what only the chain reads.
LABELS = {
    ("lines", "storage_areas", "area_id"),
    ("lines", "in_progress", "order_id"),
    ("campaigns", "past_orders", "order_id"),
    ("blending", "settings", "period_minutes"),
}
LABELS |= {("blending", "in_progress", name) for name in ("product_id", "quantity")}


def other_values(column, value, names):
    if column.choices:
        return column.choices
    if isinstance(value, str) or column.kind == "text":
        return sorted(names)
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, time):
        return [time(11)]
    if isinstance(value, date):
        return [
            value + sign * (timedelta(days=by) if type(value) is date else timedelta(hours=by**3))
            for by in range(1, 7)
            for sign in (1, -1)
        ]
    return (
        [value + 1, value - 1, value * 100, value // 100]
        if isinstance(value, int)
        else [value * 0.5, value * 1000, value / 1000, value + 1]
    )


def variations(case, table, column):
    names = {
        cell
        for frame in case.tables.values()
        for cells in frame.select(pl.col(pl.String))
        for cell in cells.drop_nulls()
    }
    if table == "settings":
        yield from (
            with_settings(case, **{column.name: each})
            for each in other_values(column, case.settings[column.name], names)
        )
        return
    frame = case.tables[table]
    for row, value in enumerate(frame[column.name]):
        for each in other_values(column, value, names) if value is not None else ():
            yield with_tables(case, **{table: frame.with_columns(frame[column.name].clone().scatter(row, each))})


def outcome(planner, case, plan):
    """None if the change left the case invalid, which validation would have stopped."""
    with suppress(LookupError, TypeError, ValueError, ZeroDivisionError, pl.exceptions.PolarsError):
        try:
            tables = planner.replanner.evaluate_decisions(case, plan).tables
        except InvalidDecisionsError as error:
            return str(error)
        rounded = {
            name: sorted(frame.with_columns(pl.col(pl.Float64).round(4)).rows(), key=str)
            for name, frame in tables.items()
        }
        verdict = planner.check(case, tables)
        return rounded, verdict.violations, verdict.rules, verdict.objective and round(verdict.objective, 4)
    return None


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", CASES)
def test_every_column_and_setting_changes_the_outcome(name):
    planner, first = get_planner(name), CASES[name][0].typed(**CASES[name][1])
    cases = [first, plant.typed(**PLANTS_AND_SHIPS)] if name == "lines" else [first]
    if name == "campaigns":
        cases.append(network.typed(**STOCK_LIMITS))
    plans = [planner.solve(planner.derive(case), SolveOptions(20, "highs")).tables for case in cases]
    assert [planner.check(case, plan).violations for case, plan in zip(cases, plans, strict=True)] == [()] * len(cases)
    if name == "lines":  # the critical material counts only for the peak
        cases.append(with_settings(first, objective="peak", critical_material="acid"))
        plans.append(plans[0])
    if name == "campaigns":  # enforcing counts only where a raw material is short
        cases.append(with_tables(cases[1], suppliers=cases[1].tables["suppliers"].clear()))
        plans.append(plans[1])
    outcomes = [outcome(planner, case, plan) for case, plan in zip(cases, plans, strict=True)]

    def matters(table, column):
        """Another key may only leave the rows that name it dangling."""
        same = () if column.name in table.key else (None,)
        trials = zip(cases, plans, outcomes, strict=True)
        return any(
            outcome(planner, other, plan) not in (was, *same)
            for case, plan, was in trials
            for other in variations(case, table.name, column)
        )

    idle = {
        (name, table.name, column.name)
        for table in (planner.settings_table, *planner.inputs)
        for column in table.columns
        if ELSEWHERE.isdisjoint((table.name, column.name)) and not matters(table, column)
    }
    assert idle == {label for label in LABELS if label[0] == name}
