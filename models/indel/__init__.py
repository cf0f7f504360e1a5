"""Indel models."""
