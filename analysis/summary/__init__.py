"""The summary of a run, its netCDF file, and scores against a reference."""
