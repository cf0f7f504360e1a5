"""This package holds alphabets, trees, evolutionary models, priors, likelihoods and HMMs."""
