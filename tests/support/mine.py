"""A synthetic mine that is small enough to plan by hand.

Order A is 100 t, which costs 100 to blend. Its target is the grade of the rich ore, so every tonne of the poor ore
in it adds 20: (70 % - 50 %) of a tonne off target, at 100 a tonne.

Tables are CSV text with " | " between the lines, and d1 to d9 for the days of January 2027.
"""

import io
import re
from datetime import date

import polars as pl

from phosplan.models.blending.planner import PLANNER
from phosplan.models.core.solutions import SolveOptions
from phosplan.models.core.tables import Case

# The header lines of the tables. ASSAYS also has the rows of the two ores.
SITES = "site_id,conveyors,conveyor_tonnes_per_day,stock_min,stock_max,max_ores_at_end,blend_tonnes_per_day"
ORES = "ore_id,site_id,stock_max,min_share,min_lot"
INVENTORY = "ore_id,primary_stock,secondary_stock"
ORDERS = "order_id,product_id,quantity,earliest_end,latest_end,coproduct_of,site_id,routing_id"
CHARTERS = "product_id,component_id,min,max,target"
ROUTINGS = "routing_id,mass_yield,cost_per_tonne,treatment_tonnes_per_day"
DURATIONS = "order_id,routing_id,blend_days,treatment_days,site_id"
ASSAYS = "ore_id,component_id,value | rich,BPL,70 | poor,BPL,50"
STOPS = "resource_id,start,end"

TABLES = {
    "settings": "name,value | horizon_start,d1 | horizon_end,d6",
    "sites": f"{SITES} | M,1,40,,,,1000",
    "ores": f"{ORES} | rich,M,,, | poor,M,,,",
    "components": "component_id,unit,deviation_cost | BPL,percent,100",
    "assays": ASSAYS,
    "inventory": f"{INVENTORY} | rich,0,1000 | poor,0,1000",
    "extraction": "ore_id,date,quantity",
    "routings": f"{ROUTINGS} | dry,1,1,",
    "routing_units": "routing_id,unit_id",
    "distortions": "routing_id,component_id,factor",
    "charters": f"{CHARTERS} | P,BPL,,,70",
    "product_routings": "product_id,routing_id | P,dry",
    "orders": f"{ORDERS} | A,P,100,,,,,",
}

# A second site, N, that has only poor ore.
TWO_SITES = {
    "sites": f"{SITES} | M,1,40,,,,1000 | N,1,40,,,,1000",
    "ores": f"{ORES} | rich,M,,, | poor,M,,, | far,N,,,",
    "assays": f"{ASSAYS} | far,BPL,50",
    "inventory": f"{INVENTORY} | rich,0,1000 | poor,0,1000 | far,0,1000",
}

# P is made only by washing, which takes two days in two units.
WASHING = {
    "routings": f"{ROUTINGS} | wash,1,1,50",
    "routing_units": "routing_id,unit_id | wash,scrubber | wash,dryer",
    "product_routings": "product_id,routing_id | P,wash",
}

KILN = (
    "routing_id,additive_id,fines_id,additive_yield,calciner_yield,coproduct_share,"
    "max_additive_in_feed,max_fines,max_additive_in_coproduct"
)
# 40 t of C take 100 t from warming: 80 t of ore, and 40 t of additive that yield 20 t. The co-product is the other
# 50 t, with 12 t of fines and 36 t of additive, so R needs 52 t of its own. That costs 80 × 10 + 52.
CALCINING = {
    "ores": f"{ORES} | rich,M,,,",
    "inventory": f"{INVENTORY} | rich,0,1000",
    "assays": "ore_id,component_id,value | rich,BPL,70 | wet,BPL,60 | dust,BPL,40",
    "routings": f"{ROUTINGS} | dry,1,1, | kiln,1,10,100",
    "routing_units": "routing_id,unit_id | kiln,calciner",
    "product_routings": "product_id,routing_id | P,dry | Q,kiln",
    "charters": f"{CHARTERS} | P,BPL,,, | Q,BPL,,,",
    "calcination": f"{KILN} | kiln,wet,dust,0.5,0.8,0.5,0.5,0.1,0.5",
    "orders": f"{ORDERS} | C,Q,40,,,,, | R,P,150,,,C,,",
}

PRICES = "ore_id,site_id,stock_max,max_share,cost_per_tonne"
MARGINS = "ore_id,component_id,value,margin"
RATIO_TERMS = "ratio_id,component_id,side,factor"
RATIO_CHARTERS = "product_id,ratio_id,min,max"
# The rich ore costs 10 and the poor 4, and P needs 55 % with no target. So A takes 25 t and 75 t, and costs 650.
# The ratio R is CaO/BPL, and has no limit.
PRICED = {
    "ores": f"{PRICES} | rich,M,,,10 | poor,M,,,4",
    "components": "component_id,unit,deviation_cost | BPL,percent,100 | CaO,percent,0",
    "assays": f"{MARGINS} | rich,BPL,70, | poor,BPL,50, | rich,CaO,98, | poor,CaO,82,",
    "charters": f"{CHARTERS} | P,BPL,55,,",
    "ratio_terms": f"{RATIO_TERMS} | R,CaO,numerator,1 | R,BPL,denominator,1",
}


def day(number):
    """Return this day of January 2027, which the tables write as d1 to d9."""
    return date(2027, 1, number)


def _to_csv(text):
    """Expand a table's short form into CSV text."""
    return re.sub(r"\bd(\d)\b", r"2027-01-0\1", text).replace(" | ", "\n") + "\n"


def frames(**changes):
    """Return the mine's tables as frames of text, as the reader takes them. `changes` replaces or adds whole tables."""
    tables = TABLES | changes
    return {name: pl.read_csv(io.StringIO(_to_csv(text)), infer_schema=False) for name, text in tables.items()}


def write(folder, **changes):
    """Write the mine's tables, with these changes, as CSV files, and return the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (TABLES | changes).items():
        (folder / f"{name}.csv").write_text(_to_csv(text), encoding="utf-8")
    return folder


def typed(**changes):
    """Return the mine, with these changes, as the typed case that the planner gets. It skips the slow validation."""
    given = frames(**changes)
    tables = {table.name: _cast_table(table, given.get(table.name)) for table in PLANNER.inputs}
    written = dict(given["settings"].iter_rows())
    settings = {"best_effort": written.pop("best_effort", "false") == "true"}
    settings |= {name: date.fromisoformat(value) for name, value in written.items()}
    rolling = {"frozen_hours": 0.0, "move_cost": None, "opening_state": "auto", "order_quantities": "auto"}
    rolling |= {"exported_at": None, "max_export_age_hours": None, "accept_lost_rows": False}
    return Case(tables, settings | rolling | {"target_gap": 1e-6, "timezone": "UTC", "period_minutes": 1440})


def with_best_effort(case):
    """Return a case with the setting best_effort turned on."""
    return Case(case.tables, {**case.settings, "best_effort": True})


def solve(case, solver="highs", **options):
    """Derive and solve a case, and return the unchecked solution."""
    return PLANNER.solve(PLANNER.derive(case), SolveOptions(solver=solver, **options))


def _cast_table(table, frame):
    if frame is None:
        return table.frame([])
    assert set(frame.columns) <= set(table.schema)
    return table.conform(pl.read_csv(io.StringIO(frame.write_csv()), schema_overrides=dict(table.schema)))
