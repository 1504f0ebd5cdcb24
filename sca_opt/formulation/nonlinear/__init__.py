"""Nonlinear terms in the size of one part. Each becomes a column, which the master encloses."""
