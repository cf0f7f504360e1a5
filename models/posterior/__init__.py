"""This package holds a problem's models and priors, and the state of one gene."""
