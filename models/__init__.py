"""Alphabets, trees, evolutionary models, priors, likelihoods and dynamic programming."""
