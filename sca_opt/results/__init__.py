"""Every outcome, and how it prints."""
