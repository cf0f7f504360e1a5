"""This package holds trees in units of time: their clocks, priors, calibrations and start."""
