"""This package has a protein language model, and the prior on alignments that its vectors give."""
