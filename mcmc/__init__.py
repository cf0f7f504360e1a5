"""The state of a chain and the Metropolis-Hastings kernel."""
