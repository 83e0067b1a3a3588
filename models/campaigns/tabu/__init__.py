"""Shortens the makespan of a plan by tabu search on its disjunctive graph, as for a flexible job shop.

The plan's campaigns stay, and each keeps its suppliers (graph.py). What is sought is each campaign's routing, and the
order of the campaigns on each facility. These give every campaign a head, which is its earliest start, and a tail,
which is the time from its start until all that waits for it has ended (timing.py). Only a campaign on a longest path,
the critical path, can shorten the makespan. A step estimates from the heads and tails what each other place of such a
campaign would give (moves.py), takes the best that is not tabu, and forbids the way back for a while (steps.py). When
a search stalls, its best schedule joins a small population, and the next starts between two members (population.py).

The moves to another routing are those of Mastrolilli and Gambardella, and the estimates of the moves within a facility
are those of Balas and Vazacopoulos.
"""
