"""Stock folders from other programs' input files."""
