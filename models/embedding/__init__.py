"""A protein language model's vectors, and the prior on alignments that they give."""
