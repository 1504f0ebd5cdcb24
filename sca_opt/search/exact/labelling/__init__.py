"""Labelling: dynamic programming over the whole network, in flow order.

A *label* stands for partial designs, by their cost and the *resources* that they leave to the
corridors still to size. A pass builds a decision diagram of labels. A restricted diagram finds a
design, and a relaxed one gives a bound. No bound rests on a solver. Start reading at `attempt.py`.
"""
