"""This package has one file for each command, which defines a function of the same name.

Each imports what it needs only when it runs, so that `--help` answers at once.
"""
