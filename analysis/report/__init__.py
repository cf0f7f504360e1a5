"""This package makes the report page and its pictures."""
