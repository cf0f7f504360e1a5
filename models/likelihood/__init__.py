"""Felsenstein's pruning: partial likelihoods, site patterns and cached messages."""
