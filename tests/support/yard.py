"""Builds mixers cases that are small enough to plan by hand, and the example of the paper.

`frames`, `write` and `typed` give the base case with any tables replaced. `solve` plans a typed case, and `checked`
also asserts that the check passes the plan.
"""

from itertools import permutations

from tests.support.cases import Cases, listed

ORDERS, PINS = "truck_id,product_id,quantity", "mixer_id,truck_id,product_id,start,end"
RATES, CLEANINGS = "mixer_id,product_id,quantity_per_minute", "mixer_id,from_product,to_product,cost"

# One mixer makes 50 of P or of Q in a period of 5 minutes.
TABLES = {
    "mixers": "mixer_id,position | M1,1",
    "rates": f"{RATES} | M1,P,10 | M1,Q,10",
    "cleanings": f"{CLEANINGS} | M1,P,Q,30 | M1,Q,P,100",
    "orders": f"{ORDERS} | A,P,100 | B,Q,50",
}
SETTINGS = {"horizon_start": "t0", "horizon_end": "t60"}

# Both trucks need both mixers, and so the bay between them. A takes 10 and 5 minutes of them, and B 5 and 15.
ONE_BAY = {
    "mixers": "mixer_id,position | M1,1 | M2,2",
    "rates": f"{RATES} | M1,P,10 | M2,Q,10",
    "orders": f"{ORDERS} | A,P,100 | A,Q,50 | B,P,50 | B,Q,150",
}

# The example of Mahasinghe and Sarathchandra (2020).
_RATES = {"M1": (25, 100, 50), "M2": (50, 50, 10), "M3": (10, 100, 60), "M4": (50, 30, 40)}
_DEMANDS = {"A": (4250, 1000, 1500), "B": (2500, 1450, 3000), "C": (1000, 1200, 1800)}
_COSTS = {
    "M1": (100, 200, 200, 100, 100, 150),
    "M2": (300, 150, 100, 100, 200, 100),
    "M3": (400, 500, 100, 400, 200, 100),
    "M4": (300, 400, 200, 400, 200, 100),
}


def _rows(figures, keys):
    """Return a row of name, key and value for each value, where each name has its values in the order of `keys`."""
    return [(name, *key, value) for name, values in figures.items() for key, value in zip(keys, values, strict=True)]


PAPER = {
    "settings": {"horizon_end": "t240"},
    "mixers": "mixer_id,position | M1,1 | M2,2 | M3,3 | M4,4",
    "rates": listed(RATES, _rows(_RATES, "PQR")),
    "cleanings": listed(CLEANINGS, _rows(_COSTS, list(permutations("PQR", 2)))),
    "orders": listed(ORDERS, _rows(_DEMANDS, "PQR")),
}

_CASES = Cases("mixers", TABLES, SETTINGS)
frames, write, typed, solve, checked = _CASES.frames, _CASES.write, _CASES.typed, _CASES.solve, _CASES.checked
