"""The solver adapter: one sparse model, solved by Gurobi or HiGHS in a process that can be stopped."""
