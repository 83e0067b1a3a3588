"""The lines planner schedules fertilizer orders on parallel lines, after Azzamouri et al. (2016).

Start reading at planner.py. Equation numbers and Greek symbols are those of the paper; docs/lines.md has the rules.
"""
