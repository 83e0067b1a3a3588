"""Plans a case in which something may give way: dates, whole orders, pins, or a stock that cannot keep its limit.

The searches, bounds and models only know firm problems, with fixed windows and prices. So terms.py states each question
as such a problem, and ranking.py judges the answers. ranked_solve.py is the way in. It first asks for a plan in which
nothing falls shorter than it would alone. If there is none, construction.py builds a plan at once, and then either
exact.py proves the best one, or stages.py improves one rank after another.
"""
