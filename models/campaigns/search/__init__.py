"""Searches for a campaigns plan with a genetic algorithm, and then with simulated annealing.

An individual of the genetic algorithm (genetic.py) is an order of the demands and a choice of routings. The decoder
(decoder.py) builds its schedule one demand at a time: backward from the due date (backward.py), or forward if that
fails (forward.py). Annealing then improves the best schedule by removing campaigns and making again what is short
(annealing.py), and by advancing the campaigns behind a late order (critical_chain.py). If nothing is gained by making
later, it also reorders a list of the campaigns (sequencing.py), unless the tabu search (../tabu/) does all of that.
Demands that are still late or unserved are tried urgently, in the gaps (urgent.py). With best_effort, schedules are
ranked by how they serve each priority before their cost (ranking.py). With tanks (tanks.py), a chain is searched
depth first (covering.py), in parts that fit (parts.py), from later times if need be (waiting.py), and with campaigns
that only make room (draining.py, surplus.py).

The inner loops are Numba kernels on record arrays (arrays.py). A schedule is a sorted list of slots for each facility,
and a sorted list of stock events for each product. Each operation on it updates the objective, and is logged so that it
can be undone (operations.py). Each thread has its own schedule in a `SearchWorker` (worker.py). Numbers in brackets,
and those of sections and algorithms, refer to the paper that docs/campaigns.md describes.
"""
