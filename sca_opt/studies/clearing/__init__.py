"""The cheapest design that clears in time."""
