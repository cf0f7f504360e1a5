"""This package builds, restores and precompiles a chain, with any plug-in moves."""
