"""The Pyomo model, its rules, and the cut families, each saying why it is valid."""
