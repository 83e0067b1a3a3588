"""Chooses the trucks to load when not all may fit, in the ranking of `best_effort` and with no regard to the objective.

`choosing.py` runs two searches beside the linear models. Each search is in `passes.py`, and steers the kernels of
`search/` through `annealer.py`.
"""
