"""Searches for mixers plans by simulated annealing, with its inner loop compiled by Numba.

A schedule is one sequence of operations for each mixer. An operation gives a job some periods, and starts as early as
it can. A move transfers, shares or reorders operations, or takes out a few trucks and inserts them again greedily (ruin
and recreate). Work may pass the horizon at a penalty that adapts. The state holds several layers of these sequences in
record arrays: the current schedule, the last accepted one, the best, and the plans of the Pareto front.

From the outside in: `rounds.py` spends the time, `annealer.py` sets weights and temperatures, `annealing.py` accepts or
undoes the moves of `moves.py`, and those use `insertion.py` and `sequences.py`. `arrays.py` declares the data.
With `best_effort`, the move of `exchange.py` changes which trucks are loaded.

With `trucks_per_bay`, the mixers no longer run apart, and a schedule is one list of all loads. The files `bay_*.py`
then take the place of the annealing loop, the moves, the insertion and the sequences. Start at `bay_arrays.py`.
`evolution.py` then spends each round on a population of plans, which `crossover.py` combines.
"""
