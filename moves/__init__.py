"""The move library has one file for each move."""
