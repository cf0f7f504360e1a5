"""Summaries and diagnostics of recorded draws."""
