"""Tables as people keep them: CSV, workbooks and data frames, with a corridor in each row."""
