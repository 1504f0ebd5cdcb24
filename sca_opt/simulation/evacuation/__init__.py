"""A fixed crowd leaves the building. Only `drill` needs the compiled event loop."""
