"""This package holds composed HMMs, with their Forward and Viterbi passes, traceback and bands."""
