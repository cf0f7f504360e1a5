"""This package computes summaries and diagnostics of recorded draws."""
