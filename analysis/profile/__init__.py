"""This package builds a profile HMM from the posterior, for HMMER 3 (Eddy 2011)."""
