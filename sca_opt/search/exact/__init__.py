"""The steps that raise the bound until it meets the best design."""
