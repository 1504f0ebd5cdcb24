"""The Pyomo model, its compilation to rows, and the cuts that stand for the oracle."""
