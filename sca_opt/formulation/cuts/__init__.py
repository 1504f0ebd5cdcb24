"""The master problem, and a file for each family of its rows, saying why the family is valid."""
