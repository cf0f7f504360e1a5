"""This package holds what several moves share."""
