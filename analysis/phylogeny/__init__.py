"""This package builds summary trees, and writes trees as text."""
