"""From a stock file and its tables to a resolved stock. No PyMC."""
