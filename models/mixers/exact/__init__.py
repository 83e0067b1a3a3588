"""Holds the exact methods for the mixers problem: its mixed-integer linear models, and a proof for small yards.

`periods.py` is the exact, time-indexed model. `capacity.py` is a much smaller model that only finds how much of the
demand does not fit. `demand.py` has the constraints that both use, and `solving.py` runs them on a solver.
`bays.py` adds `trucks_per_bay` to the exact model. With `best_effort`, `whole_trucks.py` uses both models to choose
the trucks to load. `runs.py` and its kernel, `run_search.py`, prove the best objective of a few trucks with no solver.
"""
