"""Building, restoring and precompiling a chain, with any plug-in moves."""
