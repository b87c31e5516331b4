"""Status, projections and rebuilding."""
