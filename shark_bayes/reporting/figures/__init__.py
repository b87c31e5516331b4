"""Figures, a file for each subject."""
