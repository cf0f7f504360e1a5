"""This package does inference on pairs of sequences, summed over their alignments."""
