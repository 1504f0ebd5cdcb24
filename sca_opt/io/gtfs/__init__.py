"""Plans from the pathways of a GTFS feed."""
