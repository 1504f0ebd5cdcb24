"""The state of a search, and the methods that advance it."""
