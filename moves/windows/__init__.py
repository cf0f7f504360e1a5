"""This package holds the parts of the window move."""
