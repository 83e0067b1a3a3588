"""Lower bounds on the objective, by Lagrangian relaxation over the schedules of single lines.

relaxation.py drops the stocks, and describes each line as an array of tasks of fixed length. The rule that each order
is made once is then replaced by a price for each order (lagrangian.py), so that the lines can be solved one by one: by
dynamic programming (pricing.py), or by a depth-first search that makes no order twice (elementary_pricing.py).
ascent.py looks for the prices that give the highest bound.

To close more of the gap, enumeration.py lists the schedules that are nearly the cheapest at those prices. cuts.py then
solves a linear program over them (master.py), with subset-row cuts. lower_bounds.py is the way in.
"""
