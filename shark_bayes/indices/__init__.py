"""Catch-rate standardisation and the combined index."""
