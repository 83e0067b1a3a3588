"""Simulated annealing over the lines' sequences, in compiled kernels."""
