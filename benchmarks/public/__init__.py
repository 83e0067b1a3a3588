"""Reads the files of other people's benchmarks, and writes them as cases. docs/benchmarks.md says where to get them."""
