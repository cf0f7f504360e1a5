"""Substitution models and the likelihood of letters."""
