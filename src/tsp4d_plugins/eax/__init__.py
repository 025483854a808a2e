"""The kernels of edge assembly crossover."""
