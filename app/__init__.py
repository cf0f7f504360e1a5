"""Bayesian co-estimation of phylogenetic trees and multiple alignments."""
