"""Sampling, stored posteriors and batches of fits."""
