"""The search is simulated annealing over the sequence of lots on each line, in compiled kernels.

Each step makes one random move (moves.py): it removes some lots and reinserts them greedily (ruin and recreate),
exchanges or reorders segments of lots, shifts a lot in time, changes how an order is split, or trades optional orders
(leaving_out.py). Only the lines that changed are timed again (timing.py). The energy that is minimised is the objective
plus penalties for broken windows and stock limits, whose weights adapt. Only a schedule with no such breach counts as a
plan. Ships are timed after production, as soon as their cargo is there (berthing.py). Holding costs have moves of their
own (campaigns.py), and so has lateness (lateness.py).

The state is held in NumPy record arrays (arrays.py), in three copies: current, last accepted and best. packing.py
converts to and from them. In Python, an `Annealer` owns one core's arrays, and rounds.py sets its pace.
"""
