"""A quicker search for the makespan, for a case in which only the sequence of the orders on each line matters.

That is so if no date, stock or ship restricts an order. A line then ends after its load, which is the sum of its
production and changeovers, and a move is priced from the few changeovers that it replaces (moves.py). The method is
simulated annealing (annealing.py). A `Balancer` (balancer.py) owns one core's arrays, and search/rounds.py sets its
pace.
"""
