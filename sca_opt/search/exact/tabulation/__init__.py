"""Dynamic programming over a whole network, in flow order. It needs no solver to be right."""
