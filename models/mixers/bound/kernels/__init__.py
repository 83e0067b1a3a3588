"""Holds the compiled parts of the bounds.

`pricing.py` belongs to the bound on waiting alone. The rest is the joint bound, whose argument is in `relaxation.py`.
`arrays.py` declares its data. `mixer_paths.py` solves the mixers' subproblems, and `cheapest.py` those of the trucks,
which gives the bound. `smoothed.py` and `ascent.py` only look for good prices.
"""
