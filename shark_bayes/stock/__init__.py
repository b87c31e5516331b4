"""Stock files, their tables and importers. No PyMC."""
