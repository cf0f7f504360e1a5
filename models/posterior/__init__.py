"""A problem's models and priors, and the state of one gene."""
