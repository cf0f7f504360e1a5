"""A batch samples many families, each in a run of its own."""
