"""Whether a fit may be used, and what its status rests on."""
