"""Ways to a good design that prove nothing."""
