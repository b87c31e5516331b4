"""Life history, selectivity, dynamics and equilibrium: arrays in, arrays out. No PyMC, no files."""
