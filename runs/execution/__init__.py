"""Running chains in processes of their own, and deciding when they have done enough."""
