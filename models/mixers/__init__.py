"""The mixers planner decides which mixers load each truck and when, for little waiting and little cleaning.

Start reading at `planner.py`. Equation numbers are those of Mahasinghe and Sarathchandra (2020), "the paper".
"""
