"""The exact loop, the solvers, coordinate search, diagnosis, safe design and sweeps."""
