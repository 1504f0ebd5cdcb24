"""Many variants of one network, in parallel and resumable."""
