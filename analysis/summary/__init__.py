"""This package gives the summary of a run, its netCDF file, and scores against a reference."""
