"""Composed HMMs, with their Forward and Viterbi algorithms, traceback and bands."""
