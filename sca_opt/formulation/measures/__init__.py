"""Measures: the figures of a part's flow, as variables of the model and columns of the master."""
