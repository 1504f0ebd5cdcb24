"""Speed curves, one corridor, and the Generalized Expansion Method. Knows nothing of Pyomo."""
