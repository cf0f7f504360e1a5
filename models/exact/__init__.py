"""This package sums over all the alignments of a few sequences, by evolutionary HMMs (Holmes
2003).
"""
