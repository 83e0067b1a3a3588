"""What the compiled searches share: compiling kernels, pacing an annealing run, and running methods in parallel."""
