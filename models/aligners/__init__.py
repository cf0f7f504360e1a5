"""The alignments and distance trees that chains start from."""
