"""Rows and columns, and the solvers that take them. Knows nothing of corridors."""
