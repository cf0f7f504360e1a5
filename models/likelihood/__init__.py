"""This package holds Felsenstein's pruning: partial likelihoods, site patterns and their caches."""
