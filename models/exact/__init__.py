"""Evolutionary HMMs: sums over all the alignments of a few sequences (Holmes 2003)."""
