"""A design that also holds in simulation."""
