"""This package runs chains in processes of their own, and decides when they have done enough."""
