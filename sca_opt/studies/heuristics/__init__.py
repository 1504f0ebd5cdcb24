"""What people who write heuristics need: the public oracle, and a fair trial of their work."""
