"""This package holds the state of a chain and the Metropolis-Hastings kernel."""
