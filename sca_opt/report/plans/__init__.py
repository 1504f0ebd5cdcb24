"""Draw a plan on sheets that print legibly."""
