"""This package builds the alignments and distance trees that chains start from."""
