"""The commands that need no run of their own: one file each, from files to results."""
