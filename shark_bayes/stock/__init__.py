"""The resolved stock, and what is worked out from it. No files and no PyMC."""
