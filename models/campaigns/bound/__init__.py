"""Finds a lower bound on the objective, and the lateness that no plan can avoid.

No term of the objective is negative, so the sum of a bound for each term is a bound for the whole (lower_bound.py).
They rest on two relaxations. The first gives every routing its facilities and its inputs to itself, which limits how
much of each product there can be by each time (supply.py). The second adds up the work that the orders cannot avoid on
groups of facilities (load.py). Both ignore the tanks, and both limit how soon the orders can leave (lateness.py).
"""
