"""Lower bounds on the objective, by Lagrangian relaxation and column generation over single lines' schedules.

relaxation.py drops the stocks, and describes each line as an array of tasks of fixed length. The rule that each order
is made once is then replaced by a price for each order, so that the lines can be solved one by one: by dynamic
programming (pricing.py), or by a depth-first search that makes no order twice (elementary_pricing.py).
column_generation.py looks for the prices that give the highest bound, with the linear program in master.py.
lower_bounds.py is the way in.
"""
