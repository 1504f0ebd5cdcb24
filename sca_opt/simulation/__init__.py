"""The event kernel, replications and statistics."""
