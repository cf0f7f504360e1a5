"""This package implements the commands that need no run: one file each, from files to results."""
