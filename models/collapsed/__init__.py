"""This package computes TKF91's indel prior with the ancestors summed out (Lunter et al. 2005)."""
