"""Reading CSV and xlsx as people save them. Knows nothing of sharks."""
