"""The move library: one file a move."""
