"""Read instances from CSV files, workbooks and data frames, as people lay them out by hand.

A file is loaded as one `Grid` of cells for each sheet. `layout` cuts a grid into blocks, each a
header with its rows, and `rows` turns those into the keys of an instance file. A `Ledger` tracks
every cell, so that none is dropped without a warning. `table.TableReader` runs these steps.
The words that any of them knows are in `vocabulary`.
"""
