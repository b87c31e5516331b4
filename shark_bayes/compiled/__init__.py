"""Numba plumbing. No fisheries science."""
